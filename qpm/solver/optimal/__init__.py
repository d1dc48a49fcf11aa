"""Optimal policy. `policy.py` puts the parts together."""
