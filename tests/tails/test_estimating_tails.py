"""The posterior under heavy tails and drifting volatility, against quadrature."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, special, stats

import qpm
from qpm.inference.scaled_density import density_of
from qpm.inference.tails.sampling import run
from qpm.inference.tails.sampling.jumps import Visits
from qpm.inference.tails.sampling.target import Draws, ScaledTarget
from qpm.notices import held_notices
from qpm.solver.moments import moments
from qpm.solver.tails import as_normal

AR = """
var x; varexo e; parameters rho; rho = 0.5;
model(linear); x = rho*x(-1) + e; end;
shocks; var e; stderr 1; end;
varobs x;
estimated_params; {} end;
estimation(presample=1);
"""
RHO, SIZE = "rho, beta_pdf, 0.5, 0.2;", "stderr e, gamma_pdf, 1, 0.4;"
QUICK = {"ess": 30, "r_hat": 1.3, "workers": 1, "seed": 3}


def dated(values):
    return pd.DataFrame({"x": values}, pd.period_range("2000Q1", periods=len(values), freq="Q", name="date"))


SHOCKS = np.random.default_rng(1).standard_t(3, 30)
DATA = dated(signal.lfilter([1], [1, -0.6], np.where(np.arange(30) == 20, 12, SHOCKS)))


@pytest.fixture(scope="module", autouse=True)
def short_warm_up():
    with pytest.MonkeyPatch.context() as patch:
        short = {"REFITS": (10, 25), "WARM_UP": 35, "CROSSING": 15, "WARM_START": 10, "FEWEST_DRAWS": 20}
        for name, value in short.items():
            patch.setattr(run, name, value)
        yield


@pytest.fixture(scope="module")
def student(load_text):
    return qpm.heavy_tails(load_text(AR.format(RHO + SIZE)))


@pytest.fixture(scope="module")
def quick(student):
    return qpm.estimate(student, DATA, **QUICK)


def assert_matches(posterior, grids, log_density):
    """Each mean within four Monte Carlo errors, and each standard deviation within a fifth."""
    weights, summary = special.softmax(log_density), posterior.summary()
    for name, grid in grids.items():
        mean = (weights * grid).sum()
        sd = np.sqrt((weights * (grid - mean) ** 2).sum())
        assert summary.at[name, "mean"] == pytest.approx(
            mean, abs=4 * sd / summary.at[name, "ess_bulk"] ** 0.5
        )
        assert summary.at[name, "sd"] == pytest.approx(sd, rel=0.2)


def log_prior(model, grids):
    return sum(entry.prior.log_density(grids[entry.name]) for entry in model.estimated)


def test_the_posterior_under_heavy_tails_is_that_of_quadrature(student):
    posterior = qpm.estimate(student, DATA, ess=250, r_hat=1.05, workers=1)
    edges = np.linspace(0.01, 0.99, 40), np.linspace(0.3, 3, 40), 2 * np.exp(np.arange(0.025, 5, 0.05))
    grids = dict(zip(posterior.names, np.ix_(*edges), strict=True))
    (rho, size, df), x = (grid[..., None] for grid in grids.values()), DATA["x"].to_numpy()
    likelihood = stats.t.logpdf(x[1:] - rho * x[:-1], df, scale=size).sum(axis=-1)
    assert posterior.converged and np.isnan(posterior.log_evidence)
    grids["df e"], values = (
        np.log(grids["df e"]),
        grids.copy(),
    )  # the grid is even in the log, which has moments
    logs = replace(
        posterior, values=np.where([False, False, True], np.log(posterior.values), posterior.values)
    )
    assert_matches(logs, grids, likelihood + log_prior(student, values) + grids["df e"])


def test_the_posterior_under_stochastic_volatility_is_that_of_quadrature(load_text):
    model = qpm.stochastic_volatility(load_text(AR.format(SIZE)).with_params({"rho": 0}))
    model = model.with_priors({"drift e": {"family": "gamma", "mean": 0.2, "sd": 0.1}})
    x = np.random.default_rng(2).standard_normal(25) * np.geomspace(0.5, 8, 25)
    x[10] = np.nan
    posterior = qpm.estimate(model, dated(x), ess=250, r_hat=1.05, workers=1)

    sizes, drifts, logs = np.linspace(0.1, 3, 40), np.linspace(0.04, 0.8, 30), np.linspace(-4, 5, 226)
    likelihood = np.empty((len(sizes), len(drifts)))
    for column, drift in enumerate(drifts):  # the filter of the log size, on a grid
        step = stats.norm.pdf(logs[:, None] - logs, scale=drift) * (logs[1] - logs[0])
        weights = stats.norm.pdf(logs - np.log(sizes)[:, None], scale=drift)
        for value in x[1:]:
            weights = (weights * (1 if np.isnan(value) else stats.norm.pdf(value, scale=np.exp(logs)))) @ step
        likelihood[:, column] = np.log(weights.sum(axis=1) + 1e-300)
    grids = dict(zip(posterior.names, np.ix_(sizes, drifts), strict=True))
    assert_matches(posterior, grids, likelihood + log_prior(model, grids))


@pytest.fixture(scope="module")
def two_modes(load_text):
    """The data tell only the square of rho, and the prior favours the positive root."""
    text = AR.format("rho, normal_pdf, 0.5, 0.8;").replace("rho*x(-1)", "rho^2*x(-1)")
    x = signal.lfilter([1], [1, -0.7], np.random.default_rng(4).standard_t(4, 80))
    return qpm.heavy_tails(load_text(text), df=4), dated(x)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_two_modes_get_the_shares_that_quadrature_gives(two_modes, seed):
    (model, data), rho = two_modes, np.linspace(-0.999, 0.999, 2000)
    x = data["x"].to_numpy()
    log_density = stats.t.logpdf(x[1:] - rho[:, None] ** 2 * x[:-1], 4).sum(axis=1)
    log_density += stats.norm.logpdf(rho, 0.5, 0.8)
    share = special.softmax(log_density)[rho < 0].sum()
    with pytest.warns(qpm.QpmWarning, match="A second mode, near rho = -0.8"):
        posterior = qpm.estimate(model, data, ess=400, r_hat=1.05, workers=1, seed=seed)
    assert 0.15 < share < 0.3 and posterior.converged
    assert posterior.modes["share"].tolist() == pytest.approx([1 - share, share], abs=0.05)
    assert posterior.point["rho"] > 0.75
    assert_matches(posterior, {"rho": rho}, log_density)


@pytest.mark.filterwarnings("ignore:A second mode")
def test_both_modes_outlast_a_checkpoint_and_a_warm_start(two_modes, tmp_path):
    file, aims = tmp_path / "run.npz", QUICK | {"ess": 300}
    whole = qpm.estimate(*two_modes, **aims)
    with pytest.warns(qpm.QpmWarning, match="NOT converged"):
        qpm.estimate(*two_modes, checkpoint=file, max_evaluations=1, **aims)
    resumed = qpm.estimate(*two_modes, checkpoint=file, **aims)
    assert_array_equal(resumed.values, whole.values)
    assert_array_equal(resumed.labels, whole.labels)

    main = qpm.estimate(as_normal(two_modes[0]), two_modes[1], modes="main", ess=100)
    assert main.values.min() > 0
    for start in (whole, main):
        assert len(qpm.estimate(*two_modes, start=start, **aims).modes) == 2


def test_a_mode_that_is_slow_to_leave_needs_long_chains_before_it_counts_as_empty():
    def shortfall(iterations_before_leaving):
        labels = np.array([[1] * iterations_before_leaving + [0]])
        visits = Visits.none(2, 1).plus(np.zeros((*labels.shape, 1)), labels, with_jumps=True)
        return visits.shortfall(np.zeros((8, 200), int))

    assert shortfall(2) < 1 < shortfall(100)


def test_more_drifting_volatilities_than_series_get_a_notice(load_text):
    text = AR.format(RHO).replace("varexo e;", "varexo e u;").replace("+ e;", "+ e + u;")
    model = load_text(text.replace("stderr 1;", "stderr 1; var u; stderr 0.1;"))
    with pytest.warns(qpm.QpmWarning, match="2 volatilities drift and only 1 series"):
        qpm.estimate(qpm.stochastic_volatility(model, drift=0.05), DATA, **QUICK)
    with held_notices() as notices:
        qpm.estimate(qpm.stochastic_volatility(model, "e", drift=0.05), DATA, **QUICK)
    assert not notices


def test_the_force_of_the_hamiltonian_moves_is_the_gradient(student):
    model = qpm.stochastic_volatility(student)
    target, rng = ScaledTarget(model, density_of(model, DATA, workers=1), DATA), np.random.default_rng(0)
    theta = np.array([[0.6, 1.2, 4, 0.1]])
    draws = Draws(theta, target.laws.from_prior(target.values(theta), target.periods, rng))
    points, steps = target.points(draws), 1e-5 * np.eye(target.size)
    differences = [target(draws, points + step)[0] - target(draws, points - step)[0] for step in steps]
    assert_allclose(target(draws, points)[1][0], np.ravel(differences) / 2e-5, rtol=1e-5, atol=1e-6)


def test_neither_workers_nor_an_interruption_change_the_draws(student, quick, tmp_path, monkeypatch):
    stepped, file = run.stepped, tmp_path / "run.npz"

    def interrupted(state, *arguments, **aims):
        if state.iteration == 20:
            raise KeyboardInterrupt
        return stepped(state, *arguments, **aims)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "stepped", interrupted)
        qpm.estimate(student, DATA, checkpoint=file, **QUICK)
    assert_array_equal(
        qpm.estimate(student, DATA, checkpoint=file, **QUICK | {"workers": 2}).values, quick.values
    )

    with pytest.warns(qpm.QpmWarning, match="NOT converged"):
        longer = qpm.estimate(
            student, DATA, checkpoint=file, **QUICK | {"ess": 1e4, "max_evaluations": quick.evaluations + 1}
        )
    assert longer.values.shape[1] > quick.values.shape[1]
    assert_array_equal(longer.values[:, : quick.values.shape[1]], quick.values)
    with pytest.raises(qpm.InputError, match="another seed"):
        qpm.estimate(student, DATA, checkpoint=file, **QUICK | {"seed": 4})
    file.write_bytes(file.read_bytes()[:500])
    with pytest.raises(qpm.InputError, match="damaged"):
        qpm.estimate(student, DATA, checkpoint=file, **QUICK)


def test_a_warm_start_saves_evaluations_and_a_short_run_says_so(student, quick):
    with pytest.warns(qpm.QpmWarning, match="NOT converged"):
        cold, warm = (qpm.estimate(student, DATA, start=start, max_evaluations=1) for start in (None, quick))
    assert warm.evaluations < cold.evaluations and not warm.converged


def test_a_stored_posterior_serves_later_data(student, quick, tmp_path):
    quick.save(tmp_path / "posterior.nc")
    stored = qpm.load_posterior(tmp_path / "posterior.nc")
    assert stored.mean == quick.mean
    found = qpm.volatilities(student, dated([*DATA["x"], 1, -30]), posterior=stored)
    assert [str(date) for date, _ in found.outliers.index[:2]] == ["2007Q4", "2005Q1"]


@pytest.mark.parametrize(
    "call",
    [
        qpm.log_likelihood,
        qpm.log_posterior,
        qpm.find_mode,
        lambda model, data: moments(qpm.solve(model)),
        lambda model, data: qpm.estimate(model, data, sampler="smc"),
        lambda model, data: qpm.compare({"one": model, "other": model.with_params({"rho": 0.1})}, data),
    ],
)
def test_what_needs_normal_shocks_is_refused_by_name(student, call):
    with pytest.raises(qpm.QpmError, match="has heavy tails"):
        call(student, DATA)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (qpm.heavy_tails, {"shocks": "ee"}, "Did you mean 'e'"),
        (qpm.heavy_tails, {"shocks": ["x"]}, "no measurement error"),
        (qpm.heavy_tails, {"shocks": []}, "no shock to choose"),
        (qpm.heavy_tails, {"shocks": 4}, "list of names"),
        (qpm.heavy_tails, {"df": 0}, "above 0"),
        (qpm.heavy_tails, {"df": "4"}, "must be a number"),
        (qpm.heavy_tails, {"shocks": "e", "df": {"x": 4}}, "does not list"),
        (qpm.stochastic_volatility, {"drift": 5}, "at most 1"),
    ],
)
def test_bad_options_are_refused(student, function, options, message):
    with pytest.raises(qpm.InputError, match=message):
        function(student, **options)


def test_a_second_call_replaces_the_first_and_a_changed_value_is_checked(student):
    fixed = qpm.heavy_tails(student, df=5)
    assert fixed.params["df e"] == 5 and [entry.name for entry in fixed.estimated] == ["rho", "stderr e"]
    with pytest.raises(qpm.ModelError, match="'df e' must be a finite number above 0"):
        qpm.smooth(fixed.with_params({"df e": -1}), DATA)
