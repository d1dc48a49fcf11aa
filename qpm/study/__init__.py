"""A study file to results on disk."""
