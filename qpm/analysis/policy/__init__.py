"""Judging monetary policy: regimes side by side, frontiers, revealed preferences and robust rules."""
