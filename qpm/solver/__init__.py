"""A model to its solution."""
