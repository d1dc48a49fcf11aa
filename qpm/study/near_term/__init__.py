"""The study tables of the near-term systems, and their functions for Python."""
