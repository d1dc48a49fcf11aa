"""What the report says of a posterior: its modes, and what the data could tell."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qpm
from priors.distributions import Prior
from priors.joint import JointPrior
from qpm.inference.posterior.checks import correlated_pairs, learning
from tests.inference import regression_case as case


@pytest.mark.parametrize(("model", "count"), [("signs.mod", 2), ("regression.mod", 1)])
def test_the_report_shows_modes_only_where_there_are_several(model, count, tmp_path):
    shutil.copy(case.FOLDER / model, tmp_path)
    case.data().assign(y=lambda frame: frame["y"] + 3 * frame["x"]).to_csv(tmp_path / "data.csv")
    (tmp_path / "s.toml").write_text(f"model = '{model}'\ndata = 'data.csv'\n[estimation]", encoding="utf-8")
    results = qpm.run(tmp_path / "s.toml", out=tmp_path / "out", workers=1)
    modes = pd.read_csv(results.folder / "tables" / "modes.csv")
    assert len(modes) == count and modes["share"].sum() == pytest.approx(1)
    assert (results.folder / "figures" / "modes.png").exists() == (count > 1)
    assert any("mean of the heaviest" in finding for finding in results.findings) == (count > 1)
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert "most correlated pairs" in page and "narrowed or shifted the prior of every parameter" in page


@pytest.fixture
def posterior():
    """Standard normal priors: `same` keeps its own, `narrow` and `shifted` do not, and `tied` follows `narrow`."""
    same, narrow, shifted, noise = np.random.default_rng(0).normal(size=(4, 4, 1000))
    values = np.stack([same, narrow / 2, shifted + 1, (noise / 3 - narrow) / 2], axis=2)
    priors = JointPrior(["same", "narrow", "shifted", "tied"], [Prior("normal", 0, 1)] * 4)
    known = {"log_density": same, "converged": True, "log_evidence": 0.0, "log_evidence_se": 0.0}
    return qpm.Posterior(priors=priors, values=values, **known)


def test_only_a_prior_that_stays_is_called_hardly_moved(posterior):
    table = learning(posterior)
    assert table["hardly_moved"].tolist() == [True, False, False, False]
    assert (table.loc["narrow", "narrowing"], table.loc["shifted", "shift"]) == pytest.approx(
        (0.5, 1), abs=0.06
    )


def test_correlations_are_those_within_the_heaviest_mode(posterior):
    labels = np.tile(np.arange(1000) >= 800, (4, 1)).astype(int)
    apart = replace(posterior, values=posterior.values + 50 * labels[..., None], labels=labels)
    pairs = correlated_pairs(apart)["correlation"]
    assert pairs.index[0] == ("narrow", "tied")
    assert pairs.iloc[0] == pytest.approx(-(0.9**0.5), abs=0.01) and abs(pairs.iloc[1]) < 0.06
