"""What is wrong with a model, or likely to go wrong, before any data are read."""
