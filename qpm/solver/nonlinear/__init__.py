"""Paths on which a model's own equations hold, and the kinks that a linear path passes over."""
