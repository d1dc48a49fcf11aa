"""An IRIS project as a whole: several files, its observables' columns, its reports, and a study drafted for it."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qpm
from qpm.language.loading import parse_model
from qpm.language.symbols import symbol
from qpm.study.drafting import draft_study

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")

FILES = {
    "models/trend.model": "!variables trend !shocks e_trend !parameters g !equations trend = trend{-1} + g + e_trend;",
    "models/gap.model": """!variables Y GAP !shocks e_gap !parameters rho
        !equations Y = trend + GAP; GAP = rho*GAP{-1} + e_gap;
        !measurement_variables OBS_Y OBS_GAP OBS_trend
        !measurement_equations OBS_Y = Y; OBS_GAP = GAP; OBS_trend = trend;""",
    "readmodel.m": """function [m, p] = readmodel()
        p.g = [0.5]; p.rho = 0.6;
        m = model({'models/trend.model', 'models/gap.model'}, 'linear=', true, 'assign', p);
        m = solve(m);""",
    "kalman.m": """[m, p] = readmodel();
        p.std_e_trend = 0.2; p.std_e_gap = 1;
        m = assign(m, p);
        first = qq(2020, 2); last = qq(2021, 4);
        d = dbload('data/history.csv');
        dd.OBS_Y = d.Y;
        dd.OBS_GAP = tseries();
        dd.OBS_GAP(qq(2021, 1)) = -1;
        [m, g] = filter(m, dd, first:last, 'relative', false, 'deviation', true);
        plan = exogenize(plan, 'Y', last + 1);""",
    "data/history.csv": "date,Y,GAP,trend\n"
    + "".join(f"{2020 + row // 4}Q{row % 4 + 1},{row * 0.7 + row % 3},9,9\n" for row in range(10)),
}
MODEL_FILES = ["models/trend.model", "models/gap.model"]


@pytest.fixture
def project(tmp_path):
    for name, text in FILES.items():
        (tmp_path / "project" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "project" / name).write_text(text, encoding="utf-8")
    return tmp_path / "project"


def load(project, **options):
    return qpm.load_model([project / name for name in MODEL_FILES], params=project / "kalman.m", **options)


def test_several_files_are_one_model_and_all_are_recorded(project):
    model = load(project)
    assert dict(model.params) == {"g": 0.5, "rho": 0.6, "stderr e_trend": 0.2, "stderr e_gap": 1}
    assert set(model.files) == {str(project / name) for name in FILES if not name.endswith(".csv")}


def test_a_prefix_maps_observables_to_columns_except_those_without_data(project):
    data = qpm.read_data(project / "data/history.csv")
    by_prefix = qpm.smooth(load(project, prefix="OBS_", no_data=["OBS_GAP", "OBS_trend"]), data)
    by_hand = qpm.smooth(load(project), data.assign(OBS_Y=data["Y"], OBS_GAP=np.nan, OBS_trend=np.nan))
    assert_allclose(by_prefix.variables, by_hand.variables)
    assert by_prefix.variables["GAP"].abs().max() < 3


@pytest.mark.parametrize(
    ("columns", "words"),
    [(["Y"], 'set prefix = "OBS_".*no_data'), (["OBS_y"], "'OBS_y', but IRIS tells names apart")],
)
def test_an_observable_without_its_column(project, columns, words):
    data = pd.DataFrame(1.0, pd.period_range("2020Q1", periods=3, freq="Q"), columns)
    with pytest.raises(qpm.DataError, match=words):
        qpm.smooth(load(project, no_data=["OBS_GAP", "OBS_trend"]), data)


def test_a_log_variable_is_observed_in_levels():
    text = """!variables x !shocks e !measurement_variables X !log_variables X
        !equations x = x{-1} + e; !measurement_equations X = exp(x);"""
    model, levels = (
        parse_model(text),
        pd.DataFrame({"X": [100.0, 110.0]}, pd.period_range("2020Q1", periods=2, freq="Q")),
    )
    assert_allclose(qpm.smooth(model, levels).variables["x"], np.log([100, 110]))
    with pytest.raises(qpm.DataError, match="'X' is a log-variable, but is -100"):
        qpm.smooth(model, -levels)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"prefix": "obs_"}, "They are: OBS_Y"), ({"no_data": ["OBS_GAPP"]}, "Did you mean 'OBS_GAP'"),
     ({"frequency": "weekly"}, "not a frequency"), ({"linear": "yes"}, "true or false"),
     ({"steady": {"free": ["rho"]}}, "fixes only 0"), ({"steady": {"fix": {"GAPP": 0}}}, "Did you mean 'GAP'"),
     ({"steady": {"fix": {"GAP": 0}, "free": ["rhoo"]}}, "Did you mean 'rho'"),
     ({"steady": {"fixed": {}}}, "steady takes")],
)  # fmt: skip
def test_bad_options(project, options, words):
    with pytest.raises(qpm.ModelError, match=words):
        load(project, **options)


def test_the_frequency_is_stated_by_a_comment_or_an_option(project):
    assert parse_model("% Frequency: monthly\n!variables x !equations x = 1;").frequency == "monthly"
    assert (load(project).frequency, qpm.load_model("us").frequency) == (None, "quarterly")
    with pytest.raises(qpm.DataError, match="monthly"):
        qpm.smooth(
            load(project, frequency="monthly", prefix="OBS_"), qpm.read_data(project / "data/history.csv")
        )


def test_a_drafted_study_is_the_filter_of_the_script(project, tmp_path):
    drafted = draft_study(project, tmp_path)
    (tmp_path / "study.toml").write_text(drafted.text, encoding="utf-8")
    study = qpm.load_study(tmp_path)
    data = qpm.read_data(project / "data/history.csv").loc["2020Q2":"2021Q4"]
    by_hand = data.assign(
        OBS_Y=data["Y"], OBS_GAP=np.where(data.index == "2021Q1", -1, np.nan), OBS_trend=np.nan
    )
    assert_allclose(
        qpm.smooth(study.model, study.data).variables, qpm.smooth(load(project), by_hand).variables
    )
    assert "shock_scales" not in study.settings
    assert "These observables have no data: OBS_trend." in drafted.guessed
    assert drafted.unread == [
        "kalman.m:9: the filter's option deviation.",
        "Simulation plans (in kalman.m). Write them as a judgment file.",
    ]


def test_a_draft_without_scripts_that_build_the_model(project, tmp_path):
    (project / "readmodel.m").unlink()
    (project / "kalman.m").write_text("[m, g] = filter(m, obs, range);", encoding="utf-8")
    qpm.read_data(project / "data/history.csv")[["Y"]].to_csv(project / "data/history.csv")
    (project / "values.csv").write_text("name,value\ng,0.5\nrho,0.6\n", encoding="utf-8")
    drafted = draft_study(project, tmp_path)
    (tmp_path / "study.toml").write_text(drafted.text, encoding="utf-8")
    study = qpm.load_study(tmp_path)
    assert (study.model.params["rho"], study.model.prefix, len(study.data)) == (0.6, "OBS_", 10)
    assert study.settings["shock_scales"]["common_factor"]
    assert any("the filter's dates" in line for line in drafted.unread)


def test_a_draft_forecasts_a_model_without_observables_from_its_databank(tmp_path):
    files = {
        "m.model": "!variables x !shocks e !parameters a !equations x =# max(a*x{-1} - 1, 0.25) + e;",
        "run.m": "m = Model.fromFile('m.model');\nm.a = 0.5;\nh = databank.fromCSV(fullfile('csv', 'start.csv'));",
        "start.csv": "date,x\n2020Q1,3\n2020Q2,4\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    (tmp_path / "study.toml").write_text(draft_study(tmp_path, tmp_path).text, encoding="utf-8")
    forecast = qpm.load_study(tmp_path).settings["forecast"]
    assert (forecast["method"], forecast["initial"]["file"]) == ("nonlinear", tmp_path / "start.csv")


def test_a_folder_without_a_model_is_refused(project, tmp_path):
    with pytest.raises(qpm.InputError, match="holds no model"):
        draft_study(project / "data", tmp_path)


def test_single_values_overrule_a_cell_and_may_lie_beyond_the_data(project):
    table = '[data]\nfile = "data/history.csv"\n[data.values]\nY = { 2020Q2 = 7 }\nnew = { %s = 1 }\n'
    (project / "study.toml").write_text(table % "2023Q1", encoding="utf-8")
    data = qpm.load_study(project).data
    assert (data["Y"].iloc[1], data["Y"].count(), data["new"].dropna().rename(str).to_dict()) == (
        7,
        10,
        {"2023Q1": 1},
    )
    (project / "study.toml").write_text(table % "2190Q1", encoding="utf-8")
    with pytest.raises(qpm.InputError, match="periods away"):
        qpm.load_study(project)


@pytest.mark.parametrize("sign", ["=#", "= #", "==="])
def test_an_exact_equation_is_marked(sign):
    model = parse_model(
        f"!variables a b !shocks e !equations a {sign} max(b, 0);\n'Next'\nb = 1 + e; # comment"
    )
    assert [equation.exact for equation in model.equations] == [True, False]


@pytest.mark.parametrize(
    ("equation", "value"),
    [("z = a*x + outside{-1}", 8), ("log(z) = x", math.exp(3)), ("diff(z) = x", 13), ("pct(z, -1) = x", 10.3),
     ("difflog(z) = x", 10 * math.exp(3)), ("roc(z) = x !! 0", 30)],
)  # fmt: skip
def test_reporting_equations_are_solved_for_their_series(equation, value):
    text = f"!variables x !parameters a = 2 !equations x = 1; !postprocessor 'Label' {equation}; w = hpf(z);"
    with pytest.warns(qpm.QpmWarning, match="A reporting equation is left out.*hpf"):
        (formula,) = parse_model(text).reporting
    known = {symbol("a"): 2, symbol("x"): 3, symbol("outside", -1): 2, symbol("z", -1): 10}
    assert (formula.name, formula.label, float(formula.expression.subs(known))) == (
        "z",
        "Label",
        pytest.approx(value),
    )


def test_ranges_of_names_and_of_terms():
    model = parse_model(
        "!variables x !parameters a1 ,.., a3 !equations x = [a1^3] +..+ [a3^1];", params={"a1": 1}
    )
    assert model.equations[0].right == symbol("a1") ** 3 + symbol("a2") ** 2 + symbol("a3")
