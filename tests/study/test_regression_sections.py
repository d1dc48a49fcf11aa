import warnings

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.study.runner import run_study

US = 'format = 1\nmodel = "us"\ndata = "us"\n'


def table(outcome, name):
    return pd.read_csv(outcome.folder / "tables" / f"{name}.csv", index_col=0)


def us_study(folder, tables):
    (folder / "mine.toml").write_text(US + tables, encoding="utf-8")
    return folder / "mine.toml"


def test_the_default_gmm_study_says_simulated_and_its_estimates_flow_back(tmp_path):
    outcome = run_study(command="gmm", out=tmp_path)
    results = outcome.results.gmm
    assert len(results) == 5
    assert all(result.simulated for result in results.values())
    assert results["Prices, gradual pass-through"].statistics["instruments"] == 25
    assert any(notice.startswith("Demand, free: the instruments are weak") for notice in outcome.notices)
    model = qpm.load_model(
        "elkayam-argov", defines={"gradual": 0}, params=tmp_path / "tables" / "gmm_params.csv"
    )
    assert model.params["h"] == 0.849
    assert model.params["lam"] == pytest.approx(results["Prices, immediate pass-through"].params["lam"])


def test_gmm_on_the_real_levels(shared, tmp_path):
    outcome = run_study(command="gmm", data=shared / "data" / "levels-quarterly.csv", out=tmp_path)
    prices = outcome.results.gmm["Prices, immediate pass-through"]
    assert not prices.simulated
    assert prices.heading.endswith("1996Q1 to 2019Q3")
    assert prices.params["w"] == pytest.approx(0.143, abs=2 * prices.to_frame().loc["w", "se"])


def test_a_model_file_alone_estimates_its_behavioural_equations(folder):
    outcome = run_study(folder / "ar.mod", command="gmm", data=folder / "ar.csv", out=folder / "out")
    y = pd.read_csv(folder / "ar.csv")["y"].to_numpy()
    (found,) = outcome.results.gmm.values()
    assert found.params["rho"] == pytest.approx(y[1:] @ y[:-1] / (y[:-1] @ y[:-1]), abs=0.05)


def test_gaps_that_the_data_lack_are_built_with_a_notice(tmp_path):
    tables = '[gmm.equations."IS curve"]\nmethod = "2sls"'
    outcome = run_study(us_study(tmp_path, tables), command="gmm", out=tmp_path / "out")
    found, model = outcome.results.gmm["IS curve"], qpm.load_model("us")
    assert any("the data lack r_trend, y_gap, built here" in notice for notice in outcome.notices)
    assert not any("r_gap" in name for name in found.instruments)  # its lag holds today's inflation
    with warnings.catch_warnings(action="ignore", category=qpm.QpmWarning):
        built = qpm.ols_priors(model, qpm.read_data("us")).data
        direct = qpm.estimate_equation(
            model, built, "IS curve", method="2sls", instruments=found.instruments[1:]
        )
    assert found.params == pytest.approx(direct.params)


def test_applied_estimates_reach_later_sections_and_may_not_clash(study, folder):
    text = (folder / "ar.mod").read_text(encoding="utf-8").replace("  y = rho", "  [name='Output'] y = rho")
    (folder / "ar.mod").write_text(text, encoding="utf-8")
    first = '[responses]\n[gmm.equations.Output]\nmethod = "ols"\napply = true\n'
    results = run_study(study(first), out=folder / "out").results
    assert results.responses.values[0, 1, 0] == pytest.approx(results.gmm["Output"].params["rho"])
    with pytest.raises(qpm.InputError, match="both estimate rho"):
        run_study(
            study(first + '[gmm.equations.Again]\nequation = "Output"\napply = true'), out=folder / "out"
        )


def test_estimation_from_ols_priors_with_calibrated_trends_converges(tmp_path):
    tables = """
    [trends]
    apply = true
    fixed = { r_bar = 2 }
    [ols.overrides]
    delta_pi = { mean = 1.0, sd = 0.4 }
    [prior_predictive]
    draws = 20
    [estimation]
    priors = "ols"
    ess = 200
    """
    outcome = run_study(us_study(tmp_path, tables), out=tmp_path / "out", workers=1)
    posterior, found = qpm.load_posterior(outcome.folder / "posterior.nc"), outcome.results.ols
    assert posterior.converged
    assert posterior.priors == found.priors
    assert posterior.held["r_bar"] == 2
    assert posterior.held["rho_g"] == pytest.approx(table(outcome, "trend_params").loc["rho_g", "value"])
    assert outcome.results.prior_predictive.priors == found.priors
    assert (outcome.folder / "ols_priors.mod").read_text(encoding="utf-8") == found.block


def test_ols_and_trends_only_report_unless_told_otherwise(tmp_path):
    outcome = run_study(
        us_study(tmp_path, "[trends]\n[ols]\n[prior_predictive]\ndraws = 5"), out=tmp_path / "out"
    )
    model, written = outcome.results.prior_predictive.model, qpm.load_model("us")
    assert (model.params, model.estimated) == (written.params, written.estimated)


def test_system_priors_and_sensitivity_in_a_study(study, folder):
    tables = """
    [estimation]
    ess = 300
    [[system_priors.prior]]
    property = "response(y, e, 1)"
    mean = 0.2
    sd = 0.01
    [sensitivity.variants]
    Quiet = { "stderr e" = 0.2 }
    """
    outcome = run_study(study(tables), out=folder / "out", workers=1)
    medians = outcome.results.system_priors["q50"].droplevel("property")
    np.testing.assert_allclose(medians, [0.2, 0.5, 0.206], atol=0.012)
    assert table(outcome, "sensitivity_shifts").loc["rho", "Quiet"] > 3


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            "[estimation]\n[sensitivity.variants]\nA = { rho = 0.1 }",
            r"\[sensitivity\].*which the model estimates",
        ),
        ('[estimation]\n[[system_priors.prior]]\nproperty = "sd(x)"\nmean = 1\nsd = 1', "no variable 'x'"),
        ("[ols]\noverrides = { rho = { meen = 1 } }", "Did you mean 'mean'"),
        ("[trends]", r"\[trends\].*no trend to calibrate"),
        ('[gmm.equations.Output]\nmethd = "ols"', "Did you mean 'method'"),
        ("[gmm.equations.Output]", "no equation tagged 'Output'.*There are y"),
    ],
)
def test_faults_name_their_place(study, folder, tables, message):
    with pytest.raises(qpm.InputError, match=message):
        run_study(study(tables), out=folder / "out")
