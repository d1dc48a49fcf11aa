"""The draws around a forecast."""
