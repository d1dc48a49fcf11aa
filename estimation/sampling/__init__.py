"""Markov chains and particle populations, from the start of a run to its checkpoints."""
