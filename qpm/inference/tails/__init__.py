"""Student-t shocks and stochastic volatility (Curdia, Del Negro and Greenwald 2014).

A disturbance is its standard deviation, times a scale for each period, times a standard normal. Given the
scales the model is normal, so the Kalman filter applies; given the disturbances, the scales are easy to draw.
"""
