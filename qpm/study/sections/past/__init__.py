"""Sections on history."""
