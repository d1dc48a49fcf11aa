"""Forecasts and simulations on the model's own equations."""
