import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.stattools import acf

import qpm
from qpm.analysis.calibration.sensitivity import reestimated, trend_variants
from qpm.files import BUNDLED
from qpm.notices import notify
from qpm.solver.moments import moments

close = np.testing.assert_allclose
LAW = "r_trend = (1-rho_r)*r_bar + rho_r*r_trend(-1) + e_r_trend;"


@pytest.fixture(scope="module")
def us():
    return qpm.load_model("us")


@pytest.fixture(scope="module")
def data():
    return qpm.read_data("us")


@pytest.fixture(scope="module")
def real_rate(data):
    series = (data.i - data.pi.shift(-1)).dropna().to_numpy()
    return series, hpfilter(series, 1600)[1]


def with_law(load_text, law):
    text = (BUNDLED / "us.mod").read_text(encoding="utf-8")
    assert LAW in text
    return load_text(text.replace(LAW, law).replace("pi_bar = 4;", "parameters more; more = 0; pi_bar = 4;"))


def test_the_solved_model_has_the_hp_trends_statistics(us, data, real_rate):
    series, trend = real_rate
    found = moments(qpm.solve(qpm.calibrate_trends(us, data, lags=1).apply(us)))
    close(found.mean[["r_trend", "g_trend"]], [series.mean(), data.dy.mean()])
    close(found.sd["r_trend"], trend.std())
    close(found.autocorrelation.loc["r_trend", 1], acf(trend, nlags=1)[1])


def test_persistence_is_the_nearest_over_two_years(us, data, real_rate):
    grid = np.linspace(0.8, 0.999, 20_000)
    misses = ((grid[:, None] ** np.arange(1, 9) - acf(real_rate[1], nlags=8)[1:]) ** 2).sum(axis=1)
    assert qpm.calibrate_trends(us, data).params["rho_r"] == pytest.approx(grid[misses.argmin()], abs=1e-5)


def test_judgment_holds_and_the_shock_adapts(us, data, real_rate):
    found = qpm.calibrate_trends(us, data, fixed={"r_bar": 3, "rho_r": 0.9})
    assert found.to_frame().loc["r_bar", ["value", "trend", "from"]].tolist() == [3, "r_trend", "judgment"]
    close(found.params["stderr e_r_trend"], np.sqrt(np.mean((real_rate[1] - 3) ** 2) * (1 - 0.81)))


def test_other_ways_to_write_a_law(load_text, us, data, real_rate):
    usual = qpm.calibrate_trends(us, data).params
    plain = qpm.calibrate_trends(
        with_law(load_text, "r_trend = r_bar + rho_r*r_trend(-1) + 2*e_r_trend;"), data
    )
    close(plain.params["r_bar"], usual["r_bar"] * (1 - usual["rho_r"]))
    close(plain.params["stderr e_r_trend"], usual["stderr e_r_trend"] / 2)

    walk = qpm.calibrate_trends(with_law(load_text, "r_trend = r_trend(-1) + e_r_trend;"), data)
    close(walk.params["stderr e_r_trend"] ** 2, np.mean((real_rate[1][8:] - real_rate[1][:-8]) ** 2) / 8)

    law = "r_trend - r_bar = rho_r*(r_trend(-1) - r_bar) + more*(r_trend(-2) - r_bar) + e_r_trend;"
    second = qpm.calibrate_trends(with_law(load_text, law), data, lags=2).params
    close(arma_acf([1, -second["rho_r"], -second["more"]], [1], 3), acf(real_rate[1], nlags=2), atol=1e-7)


def test_a_trend_driven_by_another_process_is_calibrated_through_it(israel):
    found = qpm.calibrate_trends(israel, qpm.read_data("israel").loc[:"2019Q4"])
    assert {"rho_drift", "stderr e_z_trend"} < set(found.params)
    assert {"rho_z", "rho_spread", "rho_oil"}.isdisjoint(found.params)
    smoothed = qpm.smooth(found.apply(israel), found.data).variables
    close(found.model_trends["g_trend"], smoothed["g_trend"])
    close(found.model_trends["z_trend"].diff()[1:], smoothed["z_trend"].diff()[1:], atol=1e-9)
    assert found.model_trends["z_trend"].mean() == pytest.approx(found.series["z_trend"].mean(), abs=1e-8)
    axes = qpm.plot(found).axes
    assert len(axes) == 5
    assert [line.get_label() for line in axes[0].lines][:2] == ["Series", "HP trend"]


def test_a_model_without_trends_is_refused(load_text, data):
    model = load_text("var pi; varexo e; parameters a; a = 0.5; model; pi = a*pi(-1) + e; end;")
    with pytest.raises(qpm.ModelError, match="no trend to calibrate"):
        qpm.calibrate_trends(model, data)


def test_the_usual_variants(us, data):
    variants = trend_variants(us, data)
    assert variants["Trend shocks doubled"] == {"stderr e_g_trend": 0.4, "stderr e_r_trend": 0.6}
    assert np.log(0.5) / np.log(variants["Half-lives doubled"]["rho_g"]) == pytest.approx(27.03, abs=0.01)
    assert variants["Fitted to the HP trends"] == qpm.calibrate_trends(us, data).params


MEAN = """var y; varexo e; parameters mu level; mu = 0; level = 0; model; y = mu + level + e; end;
shocks; var e; stderr 1; end; varobs y; estimated_params; mu, normal_pdf, 0, 1; end;"""


def test_sensitivity_matches_a_conjugate_posterior(load_text, data):
    model, sample = load_text(MEAN), data[["dy"]].rename(columns={"dy": "y"}).iloc[:24]
    found = qpm.sensitivity(model, sample, variants={"Higher": {"level": 1}}, seed=1, workers=1)
    close(found.to_frame().loc["mu"], [sample.y.sum() / 25, (sample.y.sum() - 24) / 25], atol=0.02)
    assert found.shifts.loc["mu", "Higher"] == pytest.approx(-24 / 5, rel=0.07)
    assert found.summary()["converged"].all()
    assert qpm.plot(found).axes[0].lines[-1].get_label() == "Higher"
    with pytest.raises(qpm.InputError, match="on other data"):
        qpm.sensitivity(model, sample[4:], variants=found.variants, posterior=found.posteriors["Baseline"])
    with pytest.raises(qpm.InputError, match="differ in their priors"):
        wider = load_text(MEAN.replace("0, 1; end", "0, 2; end"))
        qpm.sensitivity(wider, sample, variants=found.variants, posterior=found.posteriors["Baseline"])
    with pytest.raises(qpm.InputError, match="differ in level"):
        qpm.sensitivity(
            model, sample, variants={"Lower": {"level": -1}}, posterior=found.posteriors["Higher"]
        )


def test_a_notice_names_its_variant(load_text, data):
    model, sample = load_text(MEAN), data[["dy"]].rename(columns={"dy": "y"}).iloc[:24]
    baseline = qpm.estimate(model, sample, workers=1, ess=100)

    def estimator(label, varied):
        notify("It did not converge.")
        return baseline

    with pytest.warns(qpm.QpmWarning, match="^Higher: It did not converge"):
        reestimated(model, {"Higher": {"level": 1}}, baseline, estimator)


@pytest.mark.parametrize(
    ("variants", "message"),
    [({"A": {"mu": 1}}, "which the model estimates"), ({"A": {"levl": 1}}, "'level'"), ({}, "at least one")],
)
def test_faulty_variants_are_refused(load_text, data, variants, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.sensitivity(load_text(MEAN), data, variants=variants)
