"""Draws of the shocks given the data, for a group of models whose shocks change size in every period."""
