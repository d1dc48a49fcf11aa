"""A model written out again, as a file or for display."""
