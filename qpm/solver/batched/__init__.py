"""A model solved at many parameter values at once."""
