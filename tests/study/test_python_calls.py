import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.study.calls import load_study, run


def test_a_loaded_study_has_its_formulas_and_its_sample(folder):
    tables = "model = 'ar.mod'\n[data]\nfile = 'ar.csv'\nseries.y = '2*y'\n[estimation]\nend = '2004Q4'"
    (folder / "study.toml").write_text(tables, encoding="utf-8")
    study = load_study(folder, params={"rho": 0.25}, defines={"drifting": 1})
    assert np.array_equal(study.data["y"], 2 * qpm.read_data(folder / "ar.csv")["y"])
    assert (len(study.sample), study.model.params["rho"], len(study.model.shocks)) == (20, 0.25, 2)
    assert "2000Q1 to 2004Q4" in repr(study)
    assert "2000Q1 to 2014Q4" in study._repr_html_()


def test_python_and_the_command_write_the_same_tables(study, folder, command):
    path = study("[forecast]\ndraws = 50")
    assert command("forecast", path, "--out", "command", "--seed", 3)[0] == 0
    results = run(path, command="forecast", out="python", seed=3)
    for file in (folder / "command" / "tables").iterdir():
        assert file.read_bytes() == (folder / "python" / "tables" / file.name).read_bytes()
    last = qpm.read_data("ar.csv")["y"].iloc[-1]
    assert results.forecast.mean["y"].iloc[1] == pytest.approx(0.25 * last)
    assert results.tables["forecast"]["y"].equals(results.forecast.mean["y"])
    assert (results.history, results.posterior) == (None, None)
    assert results.findings[0] in repr(results)


def test_frames_and_mappings_stand_for_files(study, folder):
    data = pd.DataFrame({"y": [0.1, np.nan, 1 / 3]}, pd.period_range("2020Q1", periods=3, freq="Q"))
    judgment = {"shock": [{"shock": "e", "values": {pd.Period("2021Q1"): np.float64(2)}}]}
    options = {"data": data, "judgment": judgment, "params": {"rho": 0.9}}
    results = run(study("[forecast]\ndraws = 0"), out=folder / "out", **options)
    assert results.forecast.mean["y"].iloc[:2].tolist() == pytest.approx([0.3, 2.27], abs=1e-12)


def test_python_hears_the_notices_that_the_report_lists(study, folder):
    with pytest.warns(qpm.QpmWarning, match="was not read"):
        results = run(folder / "ar.mod", command="irf", data=folder / "ar.csv", out=folder / "<out>")
    assert "was not read" in results.notices[0]
    assert "&lt;out&gt;" in results._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "forcast"}, "Did you mean 'forecast'"),
        ({"seed": -1}, "seed should be"),
        ({"workers": 0}, "workers should be"),
        ({"data": 3}, "data should be a file's name"),
        ({"params": {"roh": 1}}, "roh"),
    ],
)
def test_bad_arguments(study, folder, options, message):
    with pytest.raises(qpm.InputError, match=message):
        run(study("[responses]"), out=folder / "out", **options)
