"""Sections on priors, data and the posterior."""
