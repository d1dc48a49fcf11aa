"""Monthly inflation forecasts, scored out of sample."""
