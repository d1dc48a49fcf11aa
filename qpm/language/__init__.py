"""Text to a symbolic model."""
