"""The log likelihood of many draws at once."""
