"""Sections on how the model behaves."""
