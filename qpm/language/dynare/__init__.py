"""Dynare's .mod language."""
