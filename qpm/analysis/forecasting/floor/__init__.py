"""A lower bound on a variable's forecast."""
