"""Arithmetic on a group of draws at once, each in a lane of the processor's vector registers."""
