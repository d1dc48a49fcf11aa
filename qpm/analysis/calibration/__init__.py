"""Priors and trends from the data, before any likelihood is evaluated."""
