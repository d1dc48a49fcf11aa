"""The monthly CPI model and the GDP nowcast."""
