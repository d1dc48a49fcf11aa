"""A first study for a folder of IRIS or Dynare files, from what its scripts say."""

from qpm.study.drafting.writing import Drafted, draft_study

__all__ = ["Drafted", "draft_study"]
