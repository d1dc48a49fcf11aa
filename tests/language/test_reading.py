"""What loading makes of encodings, given values, MATLAB and commands."""

import math
import pickle
import subprocess
import sys
import warnings

import pandas as pd
import pytest

import qpm
from qpm.language.completeness import missing_parameters
from qpm.language.loading import parse_model
from qpm.language.model import EstimationOptions
from qpm.language.symbols import symbol

HEAD = "var y x;\nvarexo e u;\nparameters rho half;\n"
MODEL = "model;\ny = rho*y(-1) + e;\nx = half*y + u;\nend;\n"
WHOLE = HEAD + "rho = 0.8;\nhalf = rho/2;\n" + MODEL


def read(text, **options):
    """The model, and its notices as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = parse_model(text, **options)
    return model, "\n".join(str(notice.message) for notice in caught)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("utf-8", "פער התוצר"),
        ("utf-8-sig", "é"),
        ("utf-16", "é"),
        ("cp1255", "פער התוצר"),
        ("latin-1", "Écart réel"),
    ],
)
def test_encodings_and_line_ends(tmp_path, encoding, label, ending):
    text = f"// {label}\n" + WHOLE.replace("var y", f"var y (long_name='{label}')")
    (tmp_path / "a b.mod").write_bytes(text.replace("\n", ending).encode(encoding))
    model = qpm.load_model(tmp_path / "a b.mod")
    assert model.long_names == {"y": label}
    assert model.equations[0].source.line == 8


def test_a_clean_file_gives_no_notice():
    assert read(WHOLE + "steady; check; stoch_simul(irf=20) y;")[1] == ""


def test_given_values_reach_later_formulas_but_with_params_does_not():
    assert read(WHOLE, params={"rho": 0.2, "half": None})[0].params["half"] == 0.1
    assert read(WHOLE, params=pd.Series({"rho": 0.2}))[0].params["half"] == 0.1
    assert read(WHOLE)[0].with_params({"rho": 0.2}).params["half"] == 0.4


def test_given_sizes_and_constants():
    text = "scale = 2;\n" + WHOLE + "shocks; var e; stderr scale; var u = 1; var u, e = 1; end;"
    model, _ = read(text, params={"scale": 4})
    assert (model.params["stderr e"], model.params["corr e, u"]) == (4, 0.25)
    model, _ = read(text, params={"corr u, e": -0.5, "std_u": 3})
    assert (model.params["stderr u"], model.params["corr e, u"]) == (3, -0.5)


@pytest.mark.parametrize(
    ("params", "words"),
    [({"roh": 1}, "Did you mean 'rho'"), ({"e": 1}, "'stderr e'"), ({"y": 1}, "no parameter 'y'"),
     ({"rho": "high"}, "must be a number"), ({"stderr e": -1}, "negative"), ([1], "mapping")],
)  # fmt: skip
def test_bad_given_values(params, words):
    with pytest.raises(qpm.ModelError, match=words):
        read(WHOLE, params=params)


def test_defines_win_and_are_checked():
    text = "@#define level = 1\n@#define level = level + 1\n" + WHOLE + "half = @{level};"
    model, notices = read(text, defines={"level": 5})
    assert model.params["half"] == 6 and "not the file's 1" in notices
    with pytest.raises(qpm.ModelError, match="Did you mean 'level'"):
        read(text, defines={"levle": 5})


@pytest.mark.parametrize(
    ("expression", "text"),
    [("[1:3]", "[1, 2, 3]"), ("5:-2:1", "[5, 3, 1]"), ('"ab" + "c"', "abc"), ('"abcd"[2:3]', "bc"),
     ("[1, 2, 3] - [2]", "[1, 3]"), ("[1, 2] | [2, 3]", "[1, 2, 3]"), ("[1, 2] & [2, 3]", "[2]"),
     ('[1, 2]*["a"]', "[(1, a), (2, a)]"), ("[k^2 for k in 1:4 when k != 2]", "[1, 9, 16]"), ("-2^2", "-4"),
     ("1/3", "0.333333333333333"), ("sum(1:4) > 9 || absent", "true"), ("(string) 2 + (string) 3", "23"),
     ("isempty([]) && !isreal(\"a\")", "true"), ("round(2.5) + floor(-0.5)", "2")],
)  # fmt: skip
def test_macro_expressions(expression, text):
    model, _ = read(WHOLE.replace("var y", "var y (long_name='@{" + expression + "}')"))
    assert model.long_names["y"] == text


def test_a_macro_function_sees_its_arguments_and_the_globals():
    text = "@#define a = 3\n@#define f(x) = x + a\n@#define g(a) = f(1) + a\n" + WHOLE + "half = @{g(2)};"
    assert read(text)[0].params["half"] == 6


@pytest.mark.parametrize(
    "matlab",
    [
        "load values\nset_param_value('rho', rho);",
        "load values\nrho = persistence;",
        "rho = 0.3;\nload values\nset_param_value('rho', rho);",
        "v = fsolve(@f, 1);\nrho = v;",
        "v = 0.5;\nv(1) = 0.6;\nrho = v;",
        "v = 0.5;\n[v, w] = f(1);\nrho = v;",
        "rho = 0.3;\nif isoctave\nrho = 0.4;\nend",
        "for v = [0.1 0.2]\nrho = v;\nend",
        "rho = 0.3;\nM_.params(1) = rand;",
        "rho = 0.3;\nM_.params(strmatch('rho', M_.param_names, 'exact')) = rand;",
        "load values\nfor k = 1:1\neval(['M_.params(k) = ' M_.param_names{k} ';'])\nend",
    ],
)
def test_what_matlab_would_set_is_missing_until_given(matlab):
    text = f"{HEAD}half = 1;\n{matlab}\n{MODEL}"
    model, notices = read(text)
    assert missing_parameters(model) == ["rho"]
    assert notices.count("of MATLAB, which is never run") == 1
    with pytest.raises(qpm.ModelError, match=r"rho: .*MATLAB(?s:.*)--params FILE"):
        qpm.solve(model)
    assert qpm.solve(read(text, params={"rho": 0.7})[0]).transition[0, 0] == pytest.approx(0.7)


def test_matlab_that_overwrites_a_whole_calibration_leaves_none():
    assert missing_parameters(read(WHOLE + "load best\nM_.params = best;")[0]) == ["rho", "half"]


def test_matlab_is_never_run(tmp_path):
    target = (tmp_path / "made").as_posix()
    model, notices = read(
        WHOLE + f"system('touch {target}');\n!touch {target}\nstoch_simul;\nrho = 0;\ny = 1:3;"
    )
    assert not list(tmp_path.iterdir()) and model.params["rho"] == 0.8
    assert "skipped 3 line(s) of MATLAB" in notices


def test_assignment_behind_matlab_on_a_line_is_idle_as_in_dynare():
    model, notices = read(WHOLE + "phi = 1; rho = 0.1;")
    assert model.params["rho"] == 0.8 and "does not set the parameter 'rho'" in notices


def test_misspelt_assignment_is_pointed_out():
    assert "is 'halff' at model:5 a misspelling" in read(WHOLE.replace("half =", "halff ="))[1]


def test_osr_leaves_its_parameters_to_be_given():
    model, notices = read(WHOLE + "osr_params half; optim_weights; y 1; end; osr;")
    assert missing_parameters(model) == ["half"] and "osr" in notices


def test_steady_state_file_gives_guesses_and_names_what_it_sets(tmp_path):
    (tmp_path / "m.mod").write_text(WHOLE, encoding="utf-8")
    script = "function [ys, params] = f()\nhalf = fsolve(@g, 1);\ny = 2*half + rho;\nset_param_value('half', half);"
    (tmp_path / "m_steadystate.m").write_text(script, encoding="utf-8")
    with pytest.warns(qpm.QpmWarning) as caught:
        assert missing_parameters(qpm.load_model(tmp_path / "m.mod")) == ["half"]
        assert qpm.load_model(tmp_path / "m.mod", params={"half": 3}).initial_values == {"y": 6.8}
    assert "m_steadystate.m is MATLAB and is not run" in str(caught[0].message)


def test_steady_state_model_falls_back_on_numbers_where_it_calls_matlab():
    model, notices = read(
        "var y x; model; y^3 = 8; x = 2*y; end; steady_state_model; y = root(8); x = 2*y; end;"
    )
    assert "MATLAB function" in notices
    assert qpm.solve(model).steady_state.to_dict() == pytest.approx({"y": 2, "x": 4})


def test_saved_values_are_loaded(tmp_path):
    (tmp_path / "saved.txt").write_text("rho 0.25\ny 3\n", encoding="utf-8")
    (tmp_path / "m.mod").write_text(WHOLE + "load_params_and_steady_state('saved.txt');", encoding="utf-8")
    model = qpm.load_model(tmp_path / "m.mod")
    assert (model.params["rho"], model.initial_values) == (0.25, {"y": 3})


def test_estimation_options(tmp_path):
    command = (
        "estimation(datafile='../my data.xlsx', xls_sheet=Levels, xls_range=B2:D90, FIRST_OBS=5, nobs=[40],\n"
        "  presample=4, prefilter=1, lik_init=2, loglinear, optim=('MaxIter', 20), filter_step_ahead=[1 4]) y;"
    )
    (tmp_path / "m.mod").write_text(WHOLE + "varobs y;" + command, encoding="utf-8")
    model = qpm.load_model(tmp_path / "m.mod")
    assert vars(model.options) == vars(EstimationOptions()) | {
        "datafile": str(tmp_path / "../my data.xlsx"), "xls_sheet": "Levels", "xls_range": "B2:D90", "first_obs": 5,
        "nobs": 40, "presample": 4, "prefilter": True, "lik_init": 2, "loglinear": True, "logdata": False,
        "unsupported": (),
    }  # fmt: skip
    assert not model.log_responses


@pytest.mark.parametrize("option", ["dsge_var=1", "endogenous_prior", "lik_init=4", "nobs=[40:50]"])
def test_unsupported_estimation_still_solves_but_has_no_likelihood(option):
    model, _ = read(WHOLE + f"shocks; var e = 1; end; varobs y; estimation(datafile=d, {option});")
    qpm.solve(model)
    with pytest.raises(qpm.ModelError, match=option.partition("=")[0]):
        qpm.log_likelihood(
            model, pd.DataFrame({"y": [1.0, 2.0]}, pd.period_range("2020Q1", periods=2, freq="Q"))
        )


@pytest.mark.parametrize(
    ("text", "words"),
    [(WHOLE + "stoch_simul(order=2);", "order=2 is asked for, but you get the first-order"),
     (WHOLE.replace("half*y", "y^2") + "stoch_simul;", "default, order=2"),
     (WHOLE + "occbin_constraints; name 'c'; bind y < 0; end;", "reference regime"),
     (WHOLE.replace("+ u;", "+ u ⟂ x > 0;"), "reference regime"),
     (WHOLE + "perfect_foresight_setup(periods=9);", "is not run"),
     (WHOLE + "shocks; var e; periods 1:2; values 1; end;", "not simulated")],
)  # fmt: skip
def test_notices(text, words):
    assert words in read(text)[1]


@pytest.mark.parametrize(
    "block", ["conditional_forecast_paths; var y; periods 1; values 2; end;", "histval; y(0) = 1; end;"]
)
def test_blocks_that_would_change_a_forecast_get_a_notice(block):
    assert f"{block.partition(';')[0]} is not applied" in str(read(WHOLE + block)[1])


def test_dated_stderrs():
    block = "heteroskedastic_shocks; var e; periods 2:3, 7; values 0.5 (2*rho);"
    block += "var u; periods 2020Q4:2021Q1; scales 3; end;"
    assert [tuple(vars(entry).values()) for entry in read(WHOLE + block)[0].dated_stderrs] == [
        ("e", 2, 0.5), ("e", 3, 0.5), ("e", 7, 2 * symbol("rho")),
        ("u", "2020Q4", 3 * symbol("stderr u")), ("u", "2021Q1", 3 * symbol("stderr u")),
    ]  # fmt: skip
    model, notices = read(WHOLE + block + "estimation(datafile=d);")
    assert not model.dated_stderrs and "heteroskedastic_filter" in notices


def test_an_incomplete_calibration_takes_the_starting_values():
    priors = "estimated_params; rho, 0.3, beta_pdf, 0.5, 0.1; half, normal_pdf, 2, 1; end;"
    text = HEAD + "rho = 0.8;" + MODEL + priors
    assert list(read(text + "estimation(datafile=d);")[0].params.values())[:2] == [0.3, 2]
    assert list(read(text)[0].params.values())[:2] == [0.8, 2]


def test_priors_of_maximum_likelihood_are_flat():
    first, second = read(WHOLE + "estimated_params; rho, 0.3, 0, 1; stderr e; end;")[0].estimated
    assert (first.prior.family, first.prior.support, first.start) == ("flat", (0, 1), 0.3)
    assert second.prior.support == (0, math.inf)


def test_editing_a_model():
    named = WHOLE.replace("x = half", "[name='x'] x = half")
    assert read(named + "model_remove('x');")[0].variables == ("y",)
    assert read(named + "model_replace('x'); x = 2; end;")[0].equations[1].right == 2
    swapped = read(WHOLE + "change_type(var) half; change_type(parameters) x; x = 1;")[0]
    assert (swapped.variables, swapped.parameters) == (("y", "half"), ("x", "rho"))
    assert read("model; [endogenous='y'] y = r|p*y(-1) + e|x; end; r = 1;")[0].shocks == ("e",)


def test_saving_renames_what_dynare_reserves(tmp_path):
    text = "var growth π; varexo shift idle; model; growth = 0.5*growth(-1) + shift; π = 2*growth; end;"
    with pytest.warns(qpm.QpmWarning, match="growth to growth_"):
        qpm.save_model(read(text + "shocks; var shift = 4; end;")[0], tmp_path / "m.mod")
    saved = qpm.load_model(tmp_path / "m.mod")
    assert (saved.variables, saved.params["stderr shift_"]) == (("growth_", "u03c0"), 2)
    assert "nostrict" in (tmp_path / "m.mod").read_text(encoding="utf-8").splitlines()[0]


@pytest.mark.parametrize("name", ["israel", "us"])
def test_bundled_models_label_everything(name):
    model = qpm.load_model(name)
    assert {*model.variables, *model.shocks, *model.parameters} == model.long_names.keys()
    assert {*model.variables, *model.shocks} <= model.units.keys()
    assert sorted(shock for group in model.shock_groups["sources"].values() for shock in group) == sorted(
        model.shocks
    )


def test_loading_imports_no_heavy_library():
    code = "import sys, qpm; qpm.load_model('israel'); print({'numba', 'pandas', 'scipy.stats'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
    )


def test_a_script_that_sets_parameters_is_noticed(tmp_path):
    (tmp_path / "m.mod").write_text(WHOLE + "recalibrate;", encoding="utf-8")
    (tmp_path / "recalibrate.m").write_text("set_param_value('half', fzero(@f, 1));", encoding="utf-8")
    with pytest.warns(qpm.QpmWarning):
        assert missing_parameters(qpm.load_model(tmp_path / "m.mod")) == ["half"]


def test_values_changed_between_a_solution_and_the_estimation_are_pointed_out():
    model, notices = read(WHOLE + "stoch_simul; rho = 0.1; shocks; var e = 4; end; estimation(datafile=d);")
    assert model.params["rho"] == 0.8 and "later values of rho, stderr e" in notices


def test_a_search_in_a_steady_state_file_gives_its_start_as_a_guess(tmp_path):
    (tmp_path / "m.mod").write_text(WHOLE, encoding="utf-8")
    script = "start = 3;\n[y, miss] = fsolve(@(y) f(y, rho), 2*start, options);\nx = y*half;"
    (tmp_path / "m_steadystate.m").write_text(script, encoding="utf-8")
    with pytest.warns(qpm.QpmWarning, match="sought numerically"):
        assert qpm.load_model(tmp_path / "m.mod").initial_values == pytest.approx({"y": 6, "x": 2.4})


def test_the_options_line_defines_macro_variables():
    text = f"\n// --+ options: nostrict -Dlow -Dk=3 +--\n{WHOLE}@#ifdef low\nrho = 0.1*@{{k}};\n@#endif"
    assert read(text)[0].params["rho"] == pytest.approx(0.3)
    assert read(text, defines={"k": 4})[0].params["rho"] == pytest.approx(0.4)


def test_a_random_walk_in_a_nonlinear_model_stays_at_its_guess():
    model = parse_model(
        """var z y c; varexo e; model; z = z(-1) + e; y = exp(z)*c(-1)^0.4; c = 0.7*y; end;
        initval; z = 0.1; y = 2; c = 1; end;"""
    )
    with pytest.warns(qpm.QpmWarning, match="many steady states, which differ in z, c"):
        impact = qpm.solve(model).irf(1).sel(shock="e", variable="y").item()
    assert impact == pytest.approx((math.exp(0.1) * 0.7**0.4) ** (1 / 0.6))


def test_names_declared_on_the_fly_may_be_used_before_their_mark():
    model = parse_model("model; y|e = x + e|x; x|e = rho|p*x(-1); end; rho = 0.5;")
    assert (model.variables, model.shocks, model.params["rho"]) == (("y", "x"), ("e",), 0.5)


def test_an_equation_is_replaced_by_all_the_tags_in_a_bracket():
    text = "var y x; model; [name='a', k='1'] y = 1; [name='b', k='1'] x = 2; end;"
    model = parse_model(text + "model_replace([name='a', k='1']); y = 3; end;")
    assert [equation.right for equation in model.equations] == [2, 3]


def test_the_first_solving_command_says_what_to_show():
    model, _ = read(f"{WHOLE}stoch_simul(order=1, IRF=30) x, y; stoch_simul(irf=5) y;")
    assert (model.shown, model.irf_horizon) == (("x", "y"), 30)


def test_a_point_that_is_no_steady_state_is_refused_unless_the_file_says_nocheck():
    text = "var y; varexo e; model; y/y(-1) = 1.02*exp(e); end; steady_state_model; y = 2; end;"
    with pytest.raises(qpm.SolutionError, match="does not solve"):
        qpm.solve(parse_model(text))
    model, notices = read(text + "steady(nocheck);")
    assert "turns that check off" in notices
    assert qpm.solve(model).irf(1).item() == pytest.approx(2.04)


def test_a_model_cannot_be_edited_in_place_even_after_pickling(israel):
    for model in (israel, pickle.loads(pickle.dumps(israel)), israel.with_params({"beta_r": 0.1})):
        with pytest.raises(qpm.ModelError, match="with_params"):
            model.params["beta_r"] = 1
        with pytest.raises(TypeError):
            model.shock_groups["sources"].update(Demand=())
        assert model.params | {"beta_r": 1} == israel.params.copy() | {"beta_r": 1}
