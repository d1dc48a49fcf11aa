"""Approximations of a density that can be sampled."""
