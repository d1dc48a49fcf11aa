"""Kinds of file that need reading of their own before they are a plain table."""
