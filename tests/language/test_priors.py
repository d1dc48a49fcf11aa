"""Priors from outside the model file, and a model's display."""

import math

import pandas as pd
import pytest

import qpm
from qpm.language.loading import parse_model
from qpm.study.tables.model_source import ModelSource

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")

IRIS = """!variables x y !shocks e u !parameters rho b = 0.3 !equations x = rho*x{-1} + e; y = b*x + u;
    !measurement_variables obs !measurement_equations obs = y;"""
DYNARE = """var x y obs; varexo e u; parameters rho b; b = 0.3;
    model; x = rho*x(-1) + e; y = b*x + u; obs = y; end; shocks; var e = 1; var u = 1; end; varobs obs;
    estimated_params; rho, beta_pdf, 0.8, 0.1; stderr e, inv_gamma_pdf, 0.5, inf; b, 0.4, -1, 2, normal_pdf, 0.5, 1;
    stderr obs, uniform_pdf, , , 0, 2; corr e, u, normal_pdf, 0, 0.3; end;"""
PRIORS = {
    "rho": {"family": "beta", "mean": 0.8, "sd": 0.1},
    "std_e": {"family": "inv_gamma_pdf", "mean": 0.5, "sd": math.inf},
    "b": {"family": "Normal", "mean": 0.5, "sd": 1, "lower": -1, "upper": 2, "start": 0.4},
    "stderr obs": {"family": "uniform", "lower": 0, "upper": 2},
    "corr u, e": {"family": "normal", "mean": 0, "sd": 0.3},
}
TABLE = """Our priors
Parameter;Distribution;Prior mean;Std;Lower bound;Upper bound;Initial value;Note
rho;beta;0,8;0,1;;;;persistence
Shocks;;;;;;;
std_e;inverse gamma;0,5;Inf;;;;
b;normal;0,5;1;-1;2;0,4;
stderr obs;uniform;;;0;2;;
corr_e__u;normal;0;0,3;;;;
"""


@pytest.fixture(scope="module")
def plain():
    with pytest.warns(qpm.QpmWarning):
        return parse_model(IRIS, linear=True)


@pytest.mark.parametrize("form", ["mapping", "csv", "xlsx"])
def test_an_iris_model_gets_the_posterior_of_its_dynare_twin(plain, form, tmp_path):
    priors = PRIORS if form == "mapping" else tmp_path / f"priors.{form}"
    if form == "csv":
        priors.write_text(TABLE, encoding="utf-8")
    elif form == "xlsx":
        with pd.ExcelWriter(priors) as book:
            pd.DataFrame({"value": [1.0]}).to_excel(book, sheet_name="parameters")
            pd.DataFrame(PRIORS).T.to_excel(book, sheet_name="Priors")
    model, twin = plain.with_priors(priors), parse_model(DYNARE)
    data, theta = pd.DataFrame({"obs": [0.3, -1.0, 0.2, 0.9]}, pd.RangeIndex(1, 5)), [0.7, 0.6, 0.2, 0.4, 0.1]
    assert [(one.name, one.start) for one in model.estimated] == [
        (one.name, one.start) for one in twin.estimated
    ]
    assert qpm.log_posterior(model, data)(theta) == pytest.approx(
        qpm.log_posterior(twin, data)(theta), rel=1e-12
    )
    assert (model.params["rho"], model.params["b"], dict(model.changed), plain.estimated) == (
        0.8,
        0.3,
        {},
        (),
    )


def test_priors_are_replaced_in_place_and_removed():
    changed = parse_model(DYNARE).with_priors({"b": {"family": "gamma", "mean": 1, "sd": 0.5}, "rho": None})
    assert [one.name for one in changed.estimated] == ["stderr e", "b", "stderr obs", "corr e, u"]
    assert (str(changed.estimated[1].prior), changed.params["rho"]) == ("gamma(1, 0.5)", 0.8)
    with pytest.warns(qpm.QpmWarning, match="'rho' has no prior to remove"):
        changed.with_priors({"rho": None})


def test_a_studys_own_priors_win_over_its_table(tmp_path):
    (tmp_path / "m.model").write_text(IRIS, encoding="utf-8")
    (tmp_path / "p.csv").write_text(TABLE.replace("rho;beta;0,8;0,1", "rho;beta;0,6;0,1"), encoding="utf-8")
    priors = {"b": False, "std_e": {"family": "gamma", "mean": 1, "sd": 0.5}}
    model = ModelSource(file=tmp_path / "m.model", priors_file=tmp_path / "p.csv", priors=priors).load()
    assert [str(one.prior) for one in model.estimated[:2]] == ["beta(0.6, 0.1)", "gamma(1, 0.5)"]
    assert len(model.estimated) == 4


@pytest.mark.parametrize(
    ("priors", "words"),
    [({"rh": PRIORS["rho"]}, "Did you mean 'rho'"), ({"e": PRIORS["rho"]}, "'stderr e'"),
     ({"rho": 0.5}, "needs a family"),
     ({"rho": {"family": "beta", "mean": 0.5, "std": 0.1}}, "Did you mean 'sd'"),
     ({"rho": {"family": "beta", "mean": 0.5, "sd": 0.9}}, "impossible"), ({"rho": {"family": "betta"}}, "not a prior"),
     ({"rho": PRIORS["rho"] | {"start": 2}}, "outside its prior"), ({"rho": {"family": "flat"}}, "needs a start"),
     ({"std_e": PRIORS["rho"], "stderr e": PRIORS["rho"]}, "twice"), ({"stderr x": PRIORS["rho"]}, "no parameter"),
     ({"rho": PRIORS["rho"] | {"mean": "high"}}, "must be a number"), ([], "a mapping")],
)  # fmt: skip
def test_bad_priors(plain, priors, words):
    with pytest.raises(qpm.ModelError, match=words):
        plain.with_priors(priors)


@pytest.mark.parametrize(
    ("text", "words"),
    [("name,mean,sd\nrho,0.5,0.1\n", "no heading 'family'"), ("name,family,mean,sd\n", "holds no priors"),
     ("name,family,mean,sd\nb,normal,0,1\nrho,beta,2,0.1\n", "row 3: The prior of 'rho' is impossible"),
     ("name,family,mean,sd\nrho,beta,0,5,0,1\n", "decimal comma"),
     ("name,family,mean,sd\nrho,beta,50%,0.1\n", "plain number"),
     ("name,family,mean,sd\nrho,,0.5,0.1\n", "row 2.*not a prior"),
     ("name,family,sd,std\nb,normal,1,2\n", "two columns")],
)  # fmt: skip
def test_bad_tables(plain, tmp_path, text, words):
    (tmp_path / "p.csv").write_text(text, encoding="utf-8")
    with pytest.raises(qpm.ModelError, match=words):
        plain.with_priors(tmp_path / "p.csv")


def test_a_column_of_numbers_that_is_not_read_is_named(plain, tmp_path):
    (tmp_path / "p.csv").write_text("name,family,mean,sd,uper\nrho,beta,0.5,0.1,0.9\n", encoding="utf-8")
    with pytest.warns(qpm.QpmWarning, match="'uper' is not read. Did you mean 'upper'"):
        plain.with_priors(tmp_path / "p.csv")


def test_notebooks_show_a_model_and_its_solution_with_users_text_as_text():
    model = parse_model(DYNARE.replace("var x", "var x (long_name='<b>gap</b>')", 1), name="<i>")
    shown, solved = model._repr_html_(), qpm.solve(model)._repr_html_()
    assert "&lt;b&gt;gap" in shown and "beta(0.8, 0.1)" in shown and "x = rho*x(-1) + e" in shown
    assert "x(-1)" in solved and "<i>" not in shown + solved + qpm.solve(model).moments()._repr_html_()
