"""From a model and data to the log likelihood, by the plain path or the fast one."""
