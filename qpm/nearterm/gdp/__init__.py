"""The nowcast of GDP and its components by bridge equations (Krief 2011)."""
