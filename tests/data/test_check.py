"""`qpm data check`: spans, gaps, and warnings about units and season."""

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.analysis.doctor.data_check import check_data, seasonality


@pytest.fixture(scope="module", params=["bundled", "real"])
def data(request):
    return qpm.read_data("israel") if request.param == "bundled" else request.getfixturevalue("observables")


def test_good_data_get_no_warning(israel, data):
    assert check_data(israel, data).warnings == ()


@pytest.mark.parametrize(
    ("name", "spoil", "advice"),
    [
        ("dy", lambda x: 1e5 * np.exp(x.cumsum() / 400), "level in place of a growth rate"),
        ("pi", lambda x: np.log(100) + x.cumsum() / 400, "level in place of a growth rate"),
        ("pi", lambda x: x / 100, "fraction in place of percent"),
        ("dfx", lambda x: x / 4, "not annualised"),
        ("oil", lambda x: x * 4, "annualised where the model's is not"),
        ("pi_row", lambda x: x + 100, "lies around 10"),
        ("pi", lambda x: x + 4 * (x.index.quarter == 2), "still seasonal"),
        ("i_row", lambda x: x * np.nan, "no values"),
        ("dy_row", lambda x: x * 0 + 2, "never changes"),
    ],
)
def test_a_spoilt_series_is_singled_out(israel, data, name, spoil, advice):
    ((warned, text),) = check_data(israel, data.assign(**{name: spoil(data[name])})).warnings
    assert warned == name
    assert advice in text


def test_the_models_figures_are_those_of_the_closed_form(load_text):
    model = load_text(
        "var y; varexo e; model(linear); y = 1.5 + 0.5*y(-1) + e; end; shocks; var e = 3; end; varobs y;"
    )
    data = pd.DataFrame({"y": np.random.default_rng(0).normal(3, 2, 400)})
    row = check_data(model, data).to_frame().loc["y"]
    assert [row["model_mean"], row["model_sd"]] == pytest.approx([3, 2], rel=0.02)


def test_a_level_is_right_for_a_model_with_a_unit_root(load_text):
    model = load_text("var y; varexo e; model(linear); y = y(-1) + e; end; shocks; var e = 1; end; varobs y;")
    walk = 700 + np.random.default_rng(0).normal(size=100).cumsum()
    assert check_data(model, pd.DataFrame({"y": walk})).warnings == ()


def test_the_seasonal_test_has_its_size():
    rng, index = np.random.default_rng(0), pd.period_range("2000Q1", periods=80, freq="Q")
    p_values = [seasonality(pd.Series(rng.normal(size=80).cumsum(), index)) for _ in range(200)]
    assert np.mean(np.array(p_values) < 0.1) == pytest.approx(0.1, abs=0.05)


def test_span_and_gaps():
    values = [np.nan, 1, np.nan, 2, np.nan, np.nan, 3, np.nan]
    result = check_data(None, pd.DataFrame({"x": values}, pd.period_range("2000Q1", periods=8, freq="Q")))
    assert result.to_frame().loc["x"].tolist() == ["2000Q2", "2001Q3", 3, "2000Q3, 2001Q1 to 2001Q2", 2, 1]
    assert [text.get_text() for text in qpm.plot(result).legends[0].texts] == ["Data", "Gap"]


def test_the_command_prints_warnings_and_draws_the_series(command, tmp_path):
    qpm.read_data("israel").eval("pi = pi / 100").rename(columns=str.upper).to_csv(tmp_path / "mine.csv")
    status, output, _ = command("data", "check", "--data", "mine.csv", "--out", "out")
    assert (status, output.count("Warning:")) == (0, 1)
    assert "fraction in place of percent" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert list(tmp_path.glob("out/figures/data*"))


def test_a_file_is_checked_without_a_model(command, tmp_path):
    (tmp_path / "mine.csv").write_text("date,x\n1995Q1,1\n1995Q2,\n1995Q3,2\n")
    status, output, _ = command("data", "check", "mine.csv")
    assert (status, "1995Q2" in output) == (0, True)
