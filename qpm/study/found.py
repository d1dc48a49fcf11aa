"""What the sections of a run have found."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from qpm.analysis.calibration.ols_priors import OlsPriors
    from qpm.analysis.calibration.prior_predictive import PriorPredictive
    from qpm.analysis.calibration.sensitivity import Sensitivity
    from qpm.analysis.calibration.trends import TrendCalibration
    from qpm.analysis.comparison import Comparison
    from qpm.analysis.doctor.data_check import DataCheck
    from qpm.analysis.evaluation.result import Evaluation
    from qpm.analysis.experiment import Experiment
    from qpm.analysis.forecasting.changes import Changes
    from qpm.analysis.forecasting.result import Forecast
    from qpm.analysis.forecasting.scenarios import Scenarios
    from qpm.analysis.history.counterfactual import Counterfactual
    from qpm.analysis.history.decomposition.contributions import Contributions
    from qpm.analysis.history.smoothing import History
    from qpm.analysis.history.treatments import Treatments
    from qpm.analysis.judgment.entry import Entry
    from qpm.analysis.nonlinear.simulation import Simulation
    from qpm.analysis.policy.comparison import PolicyComparison
    from qpm.analysis.policy.frontier import Frontier
    from qpm.analysis.policy.preferences import RevealedPreferences
    from qpm.analysis.policy.robust import RobustRule
    from qpm.analysis.responses import Responses
    from qpm.analysis.target.result import ImpliedTarget
    from qpm.analysis.volatilities import Volatilities
    from qpm.inference.equation.result import EquationEstimate
    from qpm.inference.posterior.result import Posterior
    from qpm.language.model import Model
    from qpm.nearterm.chain import Chain
    from qpm.nearterm.cpi.backtest.evaluation import CpiEvaluation
    from qpm.nearterm.cpi.experiments import CpiExperiments
    from qpm.nearterm.cpi.forecast import CpiForecast
    from qpm.nearterm.gdp.backtest.evaluation import NowcastEvaluation
    from qpm.nearterm.gdp.nowcast import Nowcast
    from qpm.solver.moments import Moments


@dataclass(eq=False, kw_only=True)
class Found:
    """Each section's results. They are None, or empty, where the section has not run."""

    data_check: DataCheck | None = None
    trends: TrendCalibration | None = None
    ols: OlsPriors | None = None
    prior_predictive: PriorPredictive | None = None
    posterior: Posterior | None = None
    system_priors: pd.DataFrame | None = None
    sensitivity: Sensitivity | None = None
    comparison: Comparison | None = None
    responses: Responses | None = None
    moments: Moments | None = None
    simulation: Simulation | None = None
    shock_scales: Model | None = None
    tails: Model | None = None
    volatilities: Volatilities | None = None
    history: History | None = None
    treatments: Treatments | None = None
    implied_target: History | None = None
    target: ImpliedTarget | None = None
    nowcast: Nowcast | None = None
    nowcast_evaluation: NowcastEvaluation | None = None
    cpi: CpiForecast | None = None
    cpi_evaluation: CpiEvaluation | None = None
    cpi_experiments: CpiExperiments | None = None
    chain: Chain | None = None
    forecast: Forecast | None = None
    scenarios: Scenarios | None = None
    changes: Changes | None = None
    evaluation: Evaluation | None = None
    reestimate: Evaluation | None = None
    policy: PolicyComparison | None = None
    frontier: Frontier | None = None
    preferences: RevealedPreferences | None = None
    robust_rule: RobustRule | None = None
    gmm: dict[str, EquationEstimate] = field(default_factory=dict)
    experiments: dict[str, Experiment] = field(default_factory=dict)
    decompositions: dict[str, pd.DataFrame] = field(default_factory=dict)
    contributions: dict[str, Contributions] = field(default_factory=dict)
    counterfactuals: dict[str, Counterfactual] = field(default_factory=dict)
    conditions: list[Entry] = field(default_factory=list)  # that the near term puts on the forecast

    def _filled(self) -> list[str]:
        """The names of the results that are there."""
        held = {each.name: getattr(self, each.name) for each in fields(Found)}
        empty = [name for name, result in held.items() if isinstance(result, dict | list) and not result]
        return [name for name, result in held.items() if result is not None and name not in empty]
