"""Series from official services."""
