"""The bundled studies against the paper, and against the script that made their data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import qpm
from scripts import make_samples


@pytest.mark.parametrize(("name", "made"), [("israel", make_samples.israel), ("us", make_samples.us)])
def test_a_bundled_sample_is_what_its_script_makes(name, made):
    sample = qpm.read_data(name)
    pd.testing.assert_frame_equal(sample, made(), atol=1e-4, check_names=False)
    assert bool(sample.attrs.get("simulated")) == (name == "israel")


@pytest.mark.parametrize(("split", "low"), [(None, 1.79), ("2020Q1", 1.87)])
def test_the_implied_target_eases_but_explains_little(observables, split, low):
    model = qpm.load_model("israel", defines={"implied_target": 1})
    history = qpm.smooth(model, observables.loc[:"2020Q2"], split=split, pinned=bool(split))
    assert history.variables.loc["2014Q1":, "pi_target"].min() == pytest.approx(low, abs=0.005)
    assert history.decompose("pi4")["e_target"].abs().max() < 0.1 * history.variables["pi4"].std()


def test_the_implied_targets_two_estimates_are_those_of_quadrature(observables):
    """The paper's 0.978 and 0.094 lie so near the prior means that only a sharp test tells the two apart."""
    model, data = qpm.load_model("israel", defines={"implied_target": 1}), observables.loc[:"2019Q4"]
    own = tuple(entry for entry in model.estimated if entry.name in ("rho_target", "stderr e_target"))
    model = replace(model, estimated=own)
    # Equally likely cells of the prior, weighted by the likelihood.
    cells = [entry.prior.quantile((np.arange(40) + 0.5) / 40) for entry in own]
    grid = np.stack(np.meshgrid(*cells), axis=2).reshape(-1, 2)
    exact = softmax(qpm.log_posterior(model, data).log_likelihood(grid)) @ grid
    summary = qpm.estimate(model, data, seed=1, ess=8000, workers=1).summary()
    tolerance = 4 * summary["sd"] / np.sqrt(summary["ess_bulk"])
    assert ((summary["mean"] - exact).abs() < tolerance).all()
    assert ((summary["prior_mean"] - exact).abs() > tolerance).any()
    assert exact == pytest.approx([0.978, 0.094], abs=0.003)
