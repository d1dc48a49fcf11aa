"""Files of every layout, read into dated frames."""
