"""A model and data to a log density and a posterior."""
