"""Notices about a forecast that can be computed but should not be believed without a second look."""

from qpm.analysis.forecasting.guards.switch import unguarded

__all__ = ["unguarded"]
