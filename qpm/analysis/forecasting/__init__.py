"""The parts of a forecast: conditions, the floor, tables and explanations."""
