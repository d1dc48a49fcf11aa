"""Corners of IRIS's language. test_against_dynare.py checks a whole file."""

import math

import pytest

import qpm
from qpm.language.loading import parse_model
from qpm.language.symbols import symbol
from qpm.language.syntax.arithmetic import evaluated

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")

HEAD = "!variables x y !shocks e !parameters a = 0.5\n!equations x = 1 + a*x{-1} + e;\n"
PATH = {1: 11.0, 0: 6.0, -1: 4.0, -2: 3.0, -3: 2.0}


@pytest.mark.parametrize(
    ("formula", "value"),
    [("diff(x)", 2), ("diff(x, -3)", 4), ("difflog(x)", math.log(1.5)), ("diff_log(x{-1}, -2)", math.log(2)),
     ("roc(x)", 1.5), ("pct(x, -2)", 100), ("movsum(x)", 15), ("movavg(x, +2)", 8.5), ("movprod(x, -2)", 24),
     ("movgeom(x{-1}, -3)", 24 ** (1 / 3)), ("x[-2] + x{t+1} + x{t}", 20), ("maximum(x, 7)", 7)],
)  # fmt: skip
def test_functions_of_time(formula, value):
    right = parse_model(f"{HEAD} y = {formula};").equations[1].right
    assert float(right.subs({symbol("x", shift): level for shift, level in PATH.items()})) == pytest.approx(
        value
    )


def test_steady_state_reference_and_version():
    solution = qpm.solve(parse_model(f"{HEAD} y = x/&x !! y = 1;"))
    assert solution.irf(1).sel(shock="e", variable="y").item() == pytest.approx(0.5)


def test_nested_loops_lists_and_values_from_the_table():
    text = """!variables total !for ?k = <1:count> !do !for ?s = a, b !do x?s?k !end !end
        !equations total = 0;"""
    names = parse_model(text, params={"count": 2}).variables
    assert names == ("total", "xa1", "xb1", "xa2", "xb2")
    assert parse_model("!variables a`big b c`big !log_variables !list(`big) !equations b = 1;").variables == (
        "log_a", "b", "log_c",
    )  # fmt: skip


@pytest.mark.parametrize(("rule", "value"), [("peg", 1), ("float", 2), ("other", 3)])
def test_switch_and_elseif(rule, value):
    switch = f"{HEAD}!switch rule\n!case 'peg'\ny = 1;\n!case 'float'\ny = 2;\n!otherwise\ny = 3;\n!end"
    chain = f"{HEAD}y = !if strcmp(rule, 'peg'); 1 !elseif rule == 'float' !then 2 !else 3 !end ;"
    for text in (switch, chain):
        assert parse_model(text, defines={"rule": rule}).equations[1].right == value


def test_log_variables_grow_without_a_steady_level():
    text = """!variables A dA y !log_variables !all_but y !shocks e !parameters g = 1.02
        !equations dA = A/A{-1}; log(dA) = log(g) + e; y = 100*log(A);"""
    with pytest.warns(qpm.QpmWarning, match="log_A, log_dA"):
        solution = qpm.solve(parse_model(text))
    assert solution.irf(3).sel(shock="e", variable="y").to_numpy() == pytest.approx([100, 100, 100])
    assert solution.steady_state["log_dA"] == pytest.approx(math.log(1.02))


@pytest.mark.parametrize("formula", ["2*x", "x^2"])
@pytest.mark.parametrize(
    ("linear", "default", "words"),
    [
        (True, 1, "under linear=true"),
        (False, math.log(1.01), "under linear=false"),
        (None, math.log(1.01), "assumed"),
    ],
)
def test_default_shock_size_follows_the_option_linear(formula, linear, default, words):
    with pytest.warns(qpm.QpmWarning, match=words):
        assert parse_model(f"{HEAD} y = {formula};", linear=linear).params["stderr e"] == default


def test_links_follow_later_changes():
    model = parse_model(f"{HEAD} y = c*x; !parameters b c !links c := 2*b; b := a + 1; std_e := a;")
    assert (model.parameters, model.params["stderr e"]) == (("a",), 0.5)
    assert evaluated(model.equations[1].right, {"x": 1, "a": 4}) == 10


def test_a_legend_after_the_equations_is_passed_over():
    assert len(parse_model(f"{HEAD} y = x;\nLegend\n_gap   deviation from trend").equations) == 2


def test_misspelt_switch():
    with pytest.raises(qpm.ModelError, match="Did you mean 'open'"):
        parse_model(f"{HEAD} y = !if open; x !end + 1;", defines={"open": 1, "opne": 0})


def test_the_older_spelling_of_sections():
    model = parse_model(
        """!variables:transition x !variables:measurement X !variables:log X !shocks:transition e
        !equations:transition x = x{-1}/2 + e; !equations:measurement X = exp(x); !equations:reporting z = 1;"""
    )
    assert (model.variables, model.shocks, model.observables) == (("x", "log_X"), ("e",), ("log_X",))


def test_an_error_in_a_condition_shows_the_condition():
    with pytest.raises(qpm.ModelError, match=r"'peg' is not defined.*\n +!if peg == 1"):
        parse_model(f"{HEAD}!if peg == 1\ny = x;\n!end")
