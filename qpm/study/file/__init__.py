"""A study file: reading it, overriding it and copying it."""
