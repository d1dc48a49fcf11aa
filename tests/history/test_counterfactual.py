import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm


def test_without_a_group_of_shocks_over_some_dates(history):
    found = history.counterfactual(without="Demand", start="2015Q1", end="2015Q2")
    first, second = history.shocks["e_gap"]["2015Q1":"2015Q2"]
    gap = -np.array([first, 0.8 * first + second, 0.8 * (0.8 * first + second)])
    assert_allclose(found.difference.loc["2015Q1":"2015Q3"], np.column_stack([0.5 * gap, gap]))
    assert not found.difference.loc[:"2014Q4"].any(axis=None)
    assert "2015Q1" in repr(found) and "counterfactual" in found._repr_html_()


@pytest.mark.parametrize("pinned", [False, True])
def test_without_a_shock_throughout_is_less_its_contribution(phillips, inflation, pinned):
    history = qpm.smooth(phillips, inflation, split="2013Q1", pinned=pinned)
    found = history.counterfactual(without=["e_gap"], draws=300, seed=2)
    assert_allclose(found.difference["pi"], -history.decompose("pi")["e_gap"], atol=1e-12)
    lower, _ = history.contributions("pi", draws=300, seed=2).bands()
    assert_allclose(found.bands()[1]["pi"], -lower["e_gap"], atol=1e-10)
    assert len(qpm.plot(found, variables=["pi", "gap"]).axes) == 2


def test_other_parameters_change_expectations_at_once(history):
    found = history.counterfactual(params={"target": 1, "rho": 0.4}, start="2015Q4")
    gap = 0.4 * history.variables.at["2015Q3", "gap"] + history.shocks.at["2015Q4", "e_gap"]
    pi = 1 + 0.3 / (1 - 0.5 * 0.4) * gap + history.shocks.at["2015Q4", "e_pi"]
    assert_allclose(found.variables.loc["2015Q4"], [pi, gap])


def test_another_slope_of_a_trend_counts_from_the_start(load_text, quarterly):
    model = load_text(
        "var y; varexo e; parameters g; g = 1; model(linear); y = e; end; shocks; var e = 1; end; varobs y;"
        "observation_trends; y(g); end;"
    )
    found = qpm.smooth(model, quarterly(y=[1, 2, 3, 4])).counterfactual(params={"g": 1.5}, start="2010Q3")
    assert_allclose(found.variables["y"], [1, 2, 3.5, 5])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs shocks"),
        ({"without": "Demnd"}, "Did you mean 'Demand'"),
        ({"params": {"rh": 1}}, "no parameter 'rh'"),
        ({"params": {"rho": 1.5}}, "Under the counterfactual's parameters"),
        ({"params": {"rho": 0.5}, "end": "2012Q1"}, "for good"),
        ({"without": "e_pi", "start": "2016Q1"}, "from 2010Q1 to 2015Q4"),
    ],
)
def test_refusals(history, options, words):
    with pytest.raises(qpm.InputError, match=words):
        history.counterfactual(**options)


def test_sizes_of_shocks_cannot_change_it(history):
    with pytest.warns(qpm.QpmWarning, match="stderr e_pi cannot change it"):
        found = history.counterfactual(params={"stderr e_pi": 9})
    assert_allclose(found.difference, 0, atol=1e-12)


def test_whole_against_split_is_each_treatment_alone(phillips, inflation):
    judgment = {"fix": [{"variable": "gap", "values": {"2014Q1": 1.0}}]}
    scaled = qpm.scale_shocks(phillips, [5], start="2013Q1")
    found = qpm.smooth(phillips, inflation, split="2013Q1", judgment=judgment).whole_against_split(
        "gap", scaled=scaled
    )
    cases = [
        (phillips, None, False),
        (phillips, "2013Q1", False),
        (phillips, "2013Q1", True),
        (scaled, None, False),
    ]
    for path, (model, split, pinned) in zip(found.paths.values(), cases, strict=True):
        alone = qpm.smooth(model, inflation, split=split, pinned=pinned, judgment=judgment)
        assert_allclose(path, alone.variables[["gap"]], atol=1e-12)
    assert found.before_split().shape == (1, 4) and "2012Q4" in repr(found)
    assert len(qpm.plot(found).axes) == 1
    with pytest.raises(qpm.InputError, match="has no split"):
        qpm.smooth(phillips, inflation).whole_against_split()
