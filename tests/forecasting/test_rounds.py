import numpy as np
import pytest
from numpy.testing import assert_allclose

import qpm

CAUSES = ["revised_data", "new_data", "judgment", "parameters"]
HOLD = {"fix": [{"variable": "i", "start": "2019Q3", "end": "2020Q2", "values": 3, "shocks": "e_i"}]}


def rounds(model, data, changed, **options):
    earlier, later = data.loc[:"2019Q2"].copy(), data.copy()
    earlier.iloc[-1, 0] = np.nan
    later = later if "new_data" in changed else earlier.copy()
    later.iloc[30, 1] += "revised_data" in changed
    judgment = {"fix": [HOLD["fix"][0] | {"start": "2020Q1"}]} if "new_data" in changed else HOLD
    judgment = [
        judgment,
        {"shock": [{"shock": "e_y", "values": {"2020Q3": -1}}]} if "judgment" in changed else None,
    ]
    params = {"rho": 0.8} if "parameters" in changed else {}
    old = qpm.forecast(model, earlier, judgment=HOLD, draws=0, **options)
    return old, qpm.forecast(model.with_params(params), later, judgment=judgment, draws=0, **options)


@pytest.mark.parametrize("cause", CAUSES)
def test_one_change_is_put_down_to_its_own_cause(small, data, cause):
    old, new = rounds(small, data, [cause])
    parts = new.changes_since(old).decompose("y")
    assert parts[cause].abs().max() > 1e-4
    assert parts.drop(columns=cause).abs().max(axis=None) < 1e-12


@pytest.mark.filterwarnings("ignore:In the mean path")
def test_all_changes_add_up_at_the_floor(walking, data):
    old, new = rounds(walking, data, CAUSES, floor={"i": {"2020Q3": 2.5, "2021Q3": -5}}, split="2015Q1")
    changes = new.changes_since(old)
    difference = (new.mean - old.mean).dropna()
    for name in walking.variables:
        assert_allclose(changes.decompose(name).sum(axis=1)[difference.index], difference[name], atol=1e-10)
    table = changes.to_frame()
    assert_allclose(table.drop(columns="after").sum(axis=1), table["after"], atol=1e-10)
    with pytest.raises(qpm.InputError, match="after this one"):
        old.changes_since(new)


def test_a_nowcast_that_the_data_overtake_is_dropped(israel, sample):
    nowcast = {"fix": [{"variable": "pi4", "values": {"2023Q4": 9}, "as_data": True}]}
    old = qpm.forecast(israel, sample, start="2023Q4", judgment=nowcast, draws=0)
    parts = qpm.forecast(israel, sample, draws=0).changes_since(old).decompose("pi4")
    assert parts.at["2023Q4", "new_data"] == pytest.approx(sample["pi"][-4:].mean() - 9)


def test_a_scenario_lays_its_judgment_over_the_baselines(small, data):
    baseline = qpm.forecast(small, data, start="2019Q3", judgment=HOLD, draws=0)
    other = qpm.forecast(small.with_params({"rho": 0.2}), data, start="2019Q3", draws=0)
    compared = baseline.scenarios(
        {"Cut": {"fix": [HOLD["fix"][0] | {"start": "2020Q1", "values": 2}]}, "Other": other}
    )
    assert_allclose(compared.table("i")[:4][["Baseline", "Cut"]].T, [[3, 3, 3, 3], [3, 3, 2, 2]])
    assert_allclose(compared.table("i", difference=True)["Cut"][:4], [0, 0, -1, -1], atol=1e-10)
    assert_allclose(compared.to_frame().loc["rn", "Other"], other.mean["rn"])
    with pytest.raises(qpm.InputError, match="Did you mean 'Cut'"):
        compared["cut"]
    with pytest.raises(qpm.InputError, match=r"Scenario 'Odd': .*no variable 'j'"):
        baseline.scenarios({"Odd": {"fix": [HOLD["fix"][0] | {"variable": "j"}]}})
