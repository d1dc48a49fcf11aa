"""The peaks of a density: finding them, and weighing them."""
