import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm
from qpm.analysis.forecasting.fan import storage

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def spread(outlook, name):
    return np.sqrt(
        ((outlook.draws.sel(variable=name) - outlook.mean[name].to_numpy()) ** 2).mean("draw")
    ).values


def test_bands_of_an_observed_series_include_its_error(load_text, data):
    text = "var i; varexo e; model(linear); i = e; end; shocks; var e = 9; var i = 16; end; varobs i;"
    judgment = {"fix": [{"variable": "i", "values": {"2020Q2": 1}}]}
    outlook = qpm.forecast(load_text(text), data, judgment=judgment, horizon=2, draws=4000)
    assert_allclose(spread(outlook, "i"), [5, 0], rtol=0.04, atol=1e-9)
    assert_allclose(outlook.path["i"][:-2], data["i"])


def test_a_level_that_no_data_determine_has_no_band_but_its_growth_has(load_text, data):
    text = "var pi p; varexo e; model(linear); pi = 0.5*pi(-1) + e; p = p(-1) + pi/4; end;"
    model = load_text(text + "shocks; var e = 1; end; varobs pi;")
    reporting = {"index": "exp(p/100)", "rate": "diff(p)"}
    outlook = qpm.forecast(model, data, reporting=reporting, calendar={"p": "log_level"}, draws=20)
    assert outlook.bands()[0].isna().all().to_dict() == {"pi": False, "p": True, "index": True, "rate": False}
    assert outlook.probability("p", lower=0).isna().all()
    assert outlook.bands(by="calendar")[0]["p"].notna().all()


def test_a_fan_is_scaled_to_past_errors(small, data):
    options = {"horizon": 6, "draws": 300, "reporting": {"twice": "2*pi"}}
    options["judgment"] = {"fix": [{"variable": "pi", "values": {"2020Q2": 1}, "shocks": "e_pi"}]}
    usual = qpm.forecast(small, data, **options)
    scaled = qpm.forecast(small, data, errors=pd.DataFrame({"pi": [0.2, 9, 3.0]}, [1, 2, 4]), **options)
    assert_allclose(spread(scaled, "pi")[[0, 1, 3]], [0.2, 0, 3], atol=1e-9)
    ratios = (spread(scaled, "pi") / np.maximum(spread(usual, "pi"), 1e-9))[[0, 2, 3, 5]]
    assert_allclose(ratios[1:], [ratios[0] / 3 + 2 * ratios[2] / 3, ratios[2], ratios[2]])
    assert_allclose(spread(scaled, "y"), spread(usual, "y"))
    assert_allclose(scaled.bands()[1]["twice"], 2 * scaled.bands()[1]["pi"])


def test_an_evaluation_gives_the_errors_and_the_floor_still_holds(small, data):
    past = qpm.evaluate(small, data, start="2017Q1", horizon=2, draws=10, workers=1)
    outlook = qpm.forecast(small, data, errors=past, horizon=2, draws=100)
    assert_allclose(spread(outlook, "pi"), past.scores["rmse"]["pi", :, "model"])
    level = outlook.mean["i"].min() - 0.5
    floored = qpm.forecast(small, data, errors={"i": [5]}, floor={"i": level}, horizon=2, draws=100)
    assert floored.draws.sel(variable="i").min() == pytest.approx(level)
    assert floored.floor.probability["i"].iloc[0] > 0.2


@pytest.mark.parametrize("errors", [{"j": [1]}, {"i": [-1]}, {"i": ["wide"]}, {"i": {0: 1}}, {}, 3])
def test_faulty_errors_are_refused(small, data, errors):
    with pytest.raises(qpm.InputError, match="errors"):
        qpm.forecast(small, data, errors=errors)


def test_a_large_fan_draws_its_history_again_when_asked(small, data, monkeypatch):
    options = {"draws": 600, "horizon": 4, "start": "2019Q3", "calendar": {"y": "growth"}}
    whole = qpm.forecast(small, data, **options)
    monkeypatch.setattr(storage, "WHOLE_HISTORY", 0)
    lean = qpm.forecast(small, data, **options)
    assert_allclose(lean.bands(by="calendar")[0], whole.bands(by="calendar")[0])
    part = {"draw": [599, 3], "date": slice(2, 9), "variable": 1}
    assert_allclose(lean.history.draws.isel(part), whole.history.draws.isel(part))
    assert_allclose(pickle.loads(pickle.dumps(lean)).history.bands()[1], whole.history.bands()[1])


def test_memory_does_not_grow_with_draws_times_history(small, simulate, monkeypatch):
    monkeypatch.setattr(storage, "WHOLE_HISTORY", 0)
    long, peaks = simulate(small, 200, seed=1), []
    for draws in (500, 2500):
        tracemalloc.start()
        qpm.forecast(small, long, horizon=4, draws=draws).bands()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.2 * 2000 * 8 * long.size


def test_a_fan_too_large_for_memory_is_refused_at_once(israel, sample):
    with pytest.raises(qpm.InputError, match="GB, above the limit"):
        qpm.forecast(israel, sample, horizon=600, draws=100_000)
