"""Judgment: what forecasters know that the model does not."""
