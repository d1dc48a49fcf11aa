"""One equation of a model, estimated alone."""

from qpm.inference.equation.estimate import estimate_equation
from qpm.inference.equation.result import EquationEstimate

__all__ = ["EquationEstimate", "estimate_equation"]
