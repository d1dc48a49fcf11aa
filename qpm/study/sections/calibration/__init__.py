"""Sections that fit one equation at a time."""
