import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, signal, stats

from qpm.analysis.evaluation.scoring import crps, diebold_mariano, normal_crps, score_table

SERIES = 2 + signal.lfilter([1], [1, -0.5, -0.2], np.random.default_rng(0).standard_normal(60))


def test_one_step_ahead_diebold_mariano_is_the_paired_t_test():
    loss, rival = np.random.default_rng(1).standard_normal((2, 30)) ** 2
    assert_allclose(diebold_mariano(loss, rival, horizon=1), tuple(stats.ttest_rel(loss, rival)))


@pytest.mark.parametrize(("series", "kernel"), [(SERIES, "uniform"), (np.tile([3.0, -2.0], 30), "bartlett")])
def test_diebold_mariano_matches_a_regression_with_robust_errors(series, kernel):
    count, horizon = len(series), 2
    options = {"maxlags": horizon - 1, "kernel": kernel, "use_correction": False}
    plain = sm.OLS(series, np.ones(count)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    statistic = plain * np.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    assert_allclose(
        diebold_mariano(series, 0 * series, horizon=horizon),
        [statistic, 2 * stats.t.sf(abs(statistic), count - 1)],
    )


def test_diebold_mariano_declines_without_enough_to_go_on():
    assert np.isnan(diebold_mariano(SERIES[:8], SERIES[8:16], horizon=4)).all()
    assert np.isnan(diebold_mariano(SERIES, SERIES, horizon=1)).all()


@given(st.floats(-3, 3), st.floats(0.1, 3), st.floats(-5, 5))
def test_normal_crps_is_the_integral_that_defines_it(mean, sd, outcome):
    grid = np.linspace(0, 30, 20_001)
    below, above = stats.norm.cdf(outcome - grid, mean, sd), stats.norm.sf(outcome + grid, mean, sd)
    assert normal_crps(mean, sd, outcome) == pytest.approx(integrate.simpson(below**2 + above**2, x=grid))


@given(st.lists(st.floats(-10, 10), min_size=2, max_size=12), st.floats(-10, 10))
def test_crps_of_draws_is_the_average_over_distinct_pairs(draws, outcome):
    spread = np.abs(np.subtract.outer(draws, draws)).sum() / (len(draws) * (len(draws) - 1))
    assert crps(draws, outcome) == pytest.approx(
        np.abs(np.subtract(draws, outcome)).mean() - spread / 2, abs=1e-9
    )


def test_a_certain_forecast_scores_its_absolute_error():
    assert normal_crps(1.0, 0.0, -2.0) == crps([1.0, 1.0], -2.0) == 3


def test_methods_are_scored_on_the_origins_that_all_have():
    errors = pd.DataFrame({"ours": [1, -1, 3, 100], "theirs": [2, 2, -2, np.nan]})
    table = score_table(errors, benchmark="theirs", horizon=1)
    rmse = np.sqrt(11 / 3)
    assert_allclose(table.loc["ours", "n":"rmse_ratio"], [3, 1, 5 / 3, rmse, rmse / 2])
