"""Figures of priors, data and estimates."""
