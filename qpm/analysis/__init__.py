"""History, decompositions, forecasts and their evaluation."""
