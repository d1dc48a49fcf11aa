"""Prior distributions. Knows numbers only."""
