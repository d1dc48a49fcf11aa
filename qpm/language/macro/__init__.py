"""Dynare's macro processor."""
