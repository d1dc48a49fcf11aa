"""Parameter values from outside the model file."""
