"""Variables as sums of contributions: of shocks, of observed series, or of the terms of an equation."""

from qpm.analysis.history.decomposition.groups import OTHER, Groups, grouped, variable_index, variable_names

__all__ = ["OTHER", "Groups", "grouped", "variable_index", "variable_names"]
