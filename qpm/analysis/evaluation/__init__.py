"""Forecasts from past origins, scored against outcomes and against simple benchmarks."""
