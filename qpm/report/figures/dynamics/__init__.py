"""Figures of how the model behaves."""
