"""Parameter values from files."""

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import qpm
from qpm.language.values.tables import given_values

VALUES = {"rho": 0.25, "stderr e": 1.5}
MODEL = """var y; varexo e; parameters rho; load calibration
set_param_value('rho', 2*fit.half);
model; y = rho*y(-1) + e; end;"""


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.csv", "rho,0.25\nstderr e,1.5\n"),
        (
            "p.csv",
            "My calibration\n\nname;value;note\nrho;0,25;from 2019\nShocks;;\nstderr e;1,5;\nblank;NaN;\n",
        ),
        ("p.csv", ",mean,sd\nrho,0.25,0.1\nstderr e,1.5,0.2\n"),
        ("p.csv", "description,parameter,value\nPersistence,rho,0.25\nSize,stderr e,1.5\n"),
        ("p.csv", "rho,stderr e\n0.25,1.5\n"),
        ("p.txt", "rho\t0.25\nstderr e\t1.5"),
        ("p.toml", 'format = 1\nrho = 0.25\n"stderr e" = 1.5'),
        ("p.json", '{"rho": 0.25, "stderr e": 1.5, "unset": null}'),
        ("p.json", '{"note": "a run", "params": {"rho": 0.25, "stderr e": 1.5}}'),
    ],
)
@pytest.mark.filterwarnings("ignore:.*gives no value for Shocks, blank")
def test_text_files(tmp_path, name, text):
    assert given_values(written(tmp_path, name, text)) == VALUES


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("p.csv", "rho,0.25\nrho,0.5\n", "row 2.*given twice"),
        ("p.csv", "name,value\nrho,0,25\n", "decimal comma"),
        ("p.csv", "rho,0.25,0.3\nphi,1,2\n", "several columns"),
        ("p.csv", "name,value\nrho,high\n", "row 2.*plain number"),
        ("p.csv", "name,value\nrho,5%\n", "plain number"),
        ("p.csv", "name,value\nrho,#DIV/0!\n", "plain number"),
        ("p.csv", "", "no names with numbers"),
        ("p.json", "[1]", "map names to numbers"),
        ("p.json", '{"rho": [1, 2]}', "must be a number"),
        ("p.json", '{"rho": 1e999}', "not finite"),
        ("p.json", "{rho}", "not valid JSON"),
        ("p.toml", "format = 2\nrho = 1", "newer"),
        ("p.mat", "not a matrix", "MATLAB file"),
    ],
)
def test_bad_files(tmp_path, name, text, words):
    with pytest.raises(qpm.InputError, match=words):
        given_values(written(tmp_path, name, text))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["other", 1])
    for row in [[], [None, "Name", "Value"], *([None, *pair] for pair in VALUES.items())]:
        (book["Params"] if "Params" in book else book.create_sheet("Params")).append(row)
    book.save(tmp_path / "p.xlsx")
    assert given_values(tmp_path / "p.xlsx") == VALUES


def test_script_is_read_and_not_run(tmp_path):
    script = "function p = values()\np.rho = 1/4; % note\np.twice = 2*p.rho;\n"
    script += "%{\np.rho = 9;\n%}\np.root = fzero(@f, 1);\n"
    with pytest.warns(qpm.QpmWarning, match="no value from it: p.root"):
        values = given_values(written(tmp_path, "p.m", script))
    assert values == {"rho": 0.25, "twice": 0.5, "p.rho": 0.25, "p.twice": 0.5}


@pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
def test_mat_file_stands_in_for_the_load_that_is_skipped(tmp_path, load_text):
    savemat(tmp_path / "p.mat", {"fit": {"half": 0.125, "series": np.ones(3)}, "label": "text"})
    assert load_text(MODEL, params=tmp_path / "p.mat").params["rho"] == 0.25
    savemat(tmp_path / "r.mat", {"M_": {"param_names": np.array(["rho"], dtype=object), "params": [0.75]}})
    assert load_text(MODEL, params=tmp_path / "r.mat").params["rho"] == 0.75


def test_names_that_the_model_lacks_earn_a_notice_unless_none_fits(tmp_path):
    with pytest.warns(qpm.QpmWarning, match="no use for these given values: beta_rr. Did you mean 'beta_r'"):
        assert (
            qpm.load_model("us", params=written(tmp_path, "p.csv", "beta_rr,1\ng_bar,2")).params["g_bar"] == 2
        )
    with pytest.raises(qpm.ModelError, match="no parameter 'beta_rr'"):
        qpm.load_model("us", params=written(tmp_path, "p.csv", "beta_rr,1"))


def test_values_from_a_file_stay_optional_beside_typed_ones_as_in_a_study(tmp_path):
    model = written(
        tmp_path, "ar.model", "!variables y !shocks e !parameters rho !equations y = rho*y{-1} + e;"
    )
    script = written(tmp_path, "p.m", "p.rho = 0.25;\np.std_e = 2;\np.y = 0;\nhorizon = 8;\n")
    with pytest.warns(qpm.QpmWarning, match="no use for these given values: horizon"):
        assert qpm.load_model(model, params=given_values(script) | {"rho": 0.5}).params == {
            "rho": 0.5,
            "stderr e": 2,
        }
    with pytest.raises(qpm.ModelError, match="no parameter 'rhoo'"):
        qpm.load_model(model, params=given_values(script) | {"rhoo": 0.5})
