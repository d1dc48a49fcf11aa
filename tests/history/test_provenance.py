"""A posterior keeps its clock and its means, and every difference from its model and data is named."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm
from priors.joint import JointPrior
from qpm.inference.likelihood.observations import observed
from qpm.inference.posterior import provenance
from qpm.inference.posterior.result import Posterior
from qpm.notices import held_notices

MODEL = """
var y gap; varexo e; parameters mu g rho; mu = 10; g = 0.5; rho = 0.6;
model(linear); [name='cycle'] gap = rho*gap(-1) + e; y = mu + gap; end;
shocks; var e; stderr 1; end;
varobs y;
observation_trends; y(g); end;
estimated_params; mu, normal_pdf, 10, 100; g, normal_pdf, 0.5, 5; end;
"""


def posterior_of(model, data, **changes):
    """What `estimate` records, around draws with the means mu = 20 and g = 0.4."""
    frame, density = observed(model, data), qpm.log_posterior(model, data)
    values = np.array([20, 0.4]) + np.linspace(-1, 1, 40).reshape(2, 20, 1) * [1, 0.01]
    posterior = Posterior(
        priors=JointPrior(["mu", "g"], [line.prior for line in model.estimated]),
        values=values,
        log_density=np.zeros((2, 20)),
        converged=True,
        log_evidence=0.0,
        log_evidence_se=0.0,
        model_name=model.name,
        held=provenance.held_parameters(model),
        fingerprint=density.fingerprint,
        data_fingerprint=provenance.data_fingerprint(model, frame),
        provenance=provenance.provenance_of(model, frame),
    )
    return replace(posterior, **changes)


@pytest.fixture(scope="module")
def model(load_text):
    return load_text(MODEL)


@pytest.fixture(scope="module")
def data(quarterly):
    return quarterly(y=17 + 0.4 * np.arange(20) + np.random.default_rng(0).normal(size=20))


def smoothed(model, data, posterior, draws=0):
    with held_notices() as notices:
        return qpm.smooth(model, data, posterior=posterior, draws=draws), "\n".join(notices)


@pytest.mark.parametrize("is_recorded", [True, False])
def test_the_clock_is_that_of_the_estimation(model, data, is_recorded, tmp_path):
    posterior_of(model, data.iloc[8:16], **{} if is_recorded else {"provenance": {}}).save(tmp_path / "p.nc")
    posterior, gap = qpm.load_posterior(tmp_path / "p.nc"), data["y"] - 20 - 0.4 * np.arange(-7, 13)
    for rows in (slice(None), slice(3, 18)):
        history, notices = smoothed(model, data.iloc[rows], posterior)
        assert_allclose(history.variables["gap"], gap.iloc[rows])
        assert not notices
    history, notices = smoothed(model, data.iloc[12:], posterior)
    if is_recorded:
        assert_allclose(history.variables["gap"], gap.iloc[12:])
    assert ("does not record which date" in notices) != is_recorded


def test_an_estimate_records_the_clock_of_the_file(model, data, tmp_path):
    data.to_csv(tmp_path / "data.csv")
    whole = qpm.read_data(tmp_path / "data.csv")
    posterior = qpm.estimate(model, whole.iloc[8:], ess=50, workers=1)
    assert posterior.provenance["first_row"] == "2010Q1"
    history, notices = smoothed(model, data.iloc[4:], posterior)
    by_hand = qpm.smooth(model.with_params(posterior.point), whole)
    assert_allclose(history.variables, by_hand.variables.iloc[4:])
    assert not notices
    assert (
        posterior.fingerprint != qpm.log_posterior(model, data.iloc[8:]).fingerprint
    )  # its row 1 is another


@pytest.mark.parametrize(
    ("command", "row"),
    [
        ("data(file='d.csv', first_obs=2011Q1); estimation;", 1),
        ("estimation(datafile='d.csv', first_obs=5);", 5),
    ],
)
def test_a_first_date_is_row_one_and_a_first_row_is_not(load_text, data, tmp_path, command, row):
    """Dynare 5.3 counts so."""
    data.to_csv(tmp_path / "d.csv")
    history = qpm.smooth(load_text(MODEL + command), qpm.read_data(tmp_path / "d.csv").loc["2012Q1":])
    assert history.variables.at["2012Q1", "gap"] == pytest.approx(
        data.at["2012Q1", "y"] - 10 - 0.5 * (row + 4)
    )


def test_undated_rows_keep_their_numbers(model, data):
    numbered = qpm.read_data(data.reset_index(drop=True))
    assert_allclose(
        qpm.smooth(model, numbered.iloc[5:]).variables, qpm.smooth(model, data).variables.iloc[5:]
    )
    with pytest.raises(qpm.DataError, match="estimated on data with dates"):
        smoothed(model, numbered, posterior_of(model, data))


def test_the_means_are_those_of_the_estimation_sample(load_text, data):
    model = load_text(MODEL + "calib_smoother(prefilter=1);")
    history, _ = smoothed(model, data.iloc[5:], posterior_of(model, data.iloc[:10]))
    assert_allclose(
        history.variables["gap"], (data["y"] - data["y"][:10].mean() - 0.4 * (np.arange(20) - 4.5))[5:]
    )


@pytest.mark.parametrize("is_recorded", [True, False])
def test_every_difference_is_named(model, load_text, data, is_recorded):
    posterior = posterior_of(model, data, **{} if is_recorded else {"provenance": {}})
    other = (
        MODEL.replace("rho = 0.6", "rho = 0.7")
        .replace("rho*gap(-1)", "rho*gap(-2)")
        .replace("0.5, 5", "0.5, 6")
    )
    _, notices = smoothed(load_text(other), data, posterior)
    for words in (
        "rho (0.6, now 0.7)",
        "other priors for g",
        "'cycle'" if is_recorded else "other equations",
    ):
        assert words in notices
    assert "equations" not in smoothed(model.with_params({"rho": 0.7}), data, posterior)[1]


def test_an_old_posterior_s_sample_is_sought_among_the_data(load_text, data):
    model = load_text(MODEL.replace("observation_trends; y(g); end;", "").replace("mu + gap", "mu + g + gap"))
    posterior = posterior_of(model, data.iloc[2:16], provenance={})
    assert not smoothed(model, data, posterior)[1]
    assert "other data" in smoothed(model, data + 1, posterior)[1]


def test_other_options_and_data_are_named(model, load_text, data):
    posterior, revised = posterior_of(model, data.iloc[:16]), data.copy()
    revised.iloc[-1] += 1
    assert not smoothed(model, revised, posterior)[1]
    revised.iloc[3] += 1
    other = qpm.scale_shocks(load_text(MODEL + "calib_smoother(prefilter=1);"), [2], start="2011Q1")
    _, notices = smoothed(other, revised, posterior)
    for words in (
        "in 2010Q1 to 2013Q4, other values of y",
        "settings of prefilter",
        "settings of dated variances",
    ):
        assert words in notices
    assert "simulated data" in smoothed(model, revised, replace(posterior, simulated=True))[1]
    assert "NOT converged" in smoothed(model, data, replace(posterior, converged=False))[1]
    with pytest.raises(qpm.ModelError, match="posterior of another model"):
        qpm.irf(load_text(MODEL.replace("mu", "level")), posterior=posterior)


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_changed_parameter_is_kept_in_every_draw(model, data, is_recorded):
    posterior = posterior_of(model, data, **{} if is_recorded else {"provenance": {}})
    at_mean = model.with_params(posterior.mean)
    assert not smoothed(at_mean, data, posterior)[1]
    for changed, g in ((model, 0.3), (at_mean, 0.3), (at_mean, 0.5)):
        history, notices = smoothed(changed.with_params({"g": g}), data, posterior, draws=40)
        assert f"Your g = {g} is kept" in notices
        mu = data["y"].to_numpy() - g * np.arange(1, 21) - history.draws.sel(variable="gap").values
        assert_allclose(mu.std(axis=1), 0, atol=1e-6)
        assert (mu.min(), mu.max()) == pytest.approx((19, 21))


def test_values_that_give_way_are_named(model, load_text, data):
    posterior = posterior_of(model, data)
    for other, names in (
        (model.with_params({"mu": 1, "g": 1}), "g, mu"),
        (load_text(MODEL, params={"g": 1}), "g"),
    ):
        history, notices = smoothed(other, data, posterior)
        assert f"takes the place of the values given for {names}." in notices
        assert history.solution.model.params["g"] == pytest.approx(0.4)
