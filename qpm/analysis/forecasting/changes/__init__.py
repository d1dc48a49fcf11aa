"""Why a forecast changed between two rounds."""

from qpm.analysis.forecasting.changes.result import Changes

__all__ = ["Changes"]
