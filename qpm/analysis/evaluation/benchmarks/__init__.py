"""The forecasts to beat: an AR(2), a random walk and a Bayesian VAR, each with normal bands."""
