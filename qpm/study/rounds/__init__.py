"""A results folder as a stored round: its inputs, opening it again, and starting the next from it."""
