"""The fast path: a model and data as arrays for the filters of many draws."""
