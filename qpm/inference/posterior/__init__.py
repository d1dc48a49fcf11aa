"""A posterior: what it holds, how it is stored, and what it belongs to."""
