"""From a model's equations to matrices around its steady state."""
