"""Values from MATLAB scripts: what is followed, and that no value stands which a later line has changed."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import qpm
from qpm.language.model import SteadyPlan
from qpm.notices import held_notices

AR = "!variables x !shocks e !parameters rho, mean = 0 !equations x = mean + rho*x{-1} + e;"
BUILD = "m = Model.fromFile('ar.model', linear=true);\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(*scripts, model=AR, beside=(), **options):
        folder = tmp_path_factory.mktemp("project")
        files = {
            "ar.model": model,
            **{f"s{place}.m": text for place, text in enumerate(scripts)},
            **dict(beside),
        }
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            if isinstance(content, dict):
                savemat(folder / name, content)
            else:
                (folder / name).write_text(content, encoding="utf-8")
        paths = [folder / f"s{place}.m" for place in range(len(scripts))]
        with held_notices() as notices:
            found = qpm.load_model(folder / "ar.model", params=paths + options.pop("more", []), **options)
        return found, "\n".join(notices)

    return read


@pytest.mark.parametrize(
    "script",
    ["p.rho = [0.5];", "p.rho = [1 - 0.5];", "p.rho = 0.5;\nreturn\np.rho = 0.9;", "p = struct('rho', 0.5);",
     "function p = main()\np.rho = 0.5;\nend\nfunction p = other(p)\np.rho = 0.9;\nend",
     "function p = main()\nq.rho = 0.9;\np = halve(1);\nfunction s = halve(x)\ns.rho = x/2;",
     "m.rho = 0.9;\nm = assign(m, 'rho', 0.5);", "m.rho = 0.9;\nm = m.assign({'mean', 'rho'}, [0 0.5]);",
     "rho = 0.25;\np.rho = 2*rho;", "p.rho = 0.9;\nname = 'rho';\np.(name) = 0.5;",
     "p.rho = 0.9;\nq.rho = 0.5;\np = q;", "p.rho = 0.9;\nclear p\nq.rho = 0.5;",
     "p.rho = 0.5;\nif 1 > 2\nreturn\nend\nif false, p.rho = 0.9; end",
     f"alt.rho = 0.9;\np.rho = 0.5;\n{BUILD}m = assign(m, p);\np.rho = 0.1;",
     f"{BUILD}m.rho = 0.5;\nm = solve(m);\nm1 = m;\nm1.rho = 0.9;\nm1 = solve(m1);",
     f"other = Model.fromFile([\n'big.model'\n]);\nother.rho = 0.9;\nother = solve(other);\n{BUILD}m.rho = 0.5;",
     "p.rho = 0.9;\nload('fit.mat', 'p');", "s = load('fit.mat');\np = s.p;", "p.rho = 0.9;\nbase;",
     "p.rho = 0.9;\np = calibrations.half(p);", "p = jsondecode(fileread('p.json'));"],
)  # fmt: skip
def test_the_value_that_matlab_would_give(read, script):
    beside = {
        "fit.mat": {"p": {"rho": 0.5}},
        "base.m": "p.rho = 0.5;",
        "+calibrations/half.m": "function out = half(out)\nif nargin == 0\nout = struct();\nend\nout.rho = 0.5;\nend",
        "p.json": '{"rho": 0.5, "note": "text"}',
    }
    assert read(script, beside=beside)[0].params["rho"] == 0.5


@pytest.mark.parametrize(
    "line",
    ["load('absent.mat', 'p');", "load absent", "p = recalibrate(p);", "[p, other] = fit(data);", "p.rho(2) = 1;",
     "for k = 1:3, p.rho = p.rho/2; end", "if rand > 0.5, return, end, p.rho = 0.1;", "p.rho = fzero(@f, 0);"],
)  # fmt: skip
def test_a_value_that_only_matlab_could_tell_is_no_value(read, line):
    model, notices = read(f"p.rho = 0.9;\n{line}")
    assert math.isnan(model.params["rho"])
    assert "rho: MATLAB code at" in notices and "s0.m:2" in notices


@pytest.mark.parametrize(
    "line", ["m.(names{k}) = 1;", "eval(text);", "tweak;", "m = tweak(m);", "m = assign(m, found);"]
)
def test_a_line_that_may_change_any_value_is_named(read, line):
    model, notices = read(f"{BUILD}m.rho = 0.9;\n{line}")
    assert model.params["rho"] == 0.9
    assert "s0.m:3" in notices and "may change" in notices


def test_lines_that_change_no_value_are_quiet(read):
    script = f"startup;\n{BUILD}m.rho = 0.9; m.std_e = 1;\nm.(['tex_' n]) = 1;\nclose all\nm = steady(m);\nplot(m);"
    assert read(script)[1] == ""


def test_a_value_that_a_script_cannot_give_leaves_the_files_own_with_a_notice(read):
    model, notices = read("p.rho = 0.5; p.mean = sum(data); p.std_e = std(data);")
    assert model.params["mean"] == 0
    assert "keep the model's own: mean, std_e" in notices


@given(
    st.lists(
        st.dictionaries(st.sampled_from(["rho", "mean", "std_e"]), st.integers(1, 9), min_size=1),
        min_size=1,
        max_size=3,
    )
)
def test_a_later_file_wins(read, tables):
    scripts = [
        "".join(f"p{place}.{name} = {value};\n" for name, value in table.items())
        for place, table in enumerate(tables)
    ]
    params = read(*scripts)[0].params
    for name, value in {name: value for table in tables for name, value in table.items()}.items():
        assert params[name.replace("std_", "stderr ")] == value


def test_a_later_script_sees_the_earlier_ones_and_what_they_saved(read):
    first = f"{BUILD}m.rho = 0.25;\nm = solve(m);\nsave mat/built.mat m"
    model, notices = read(first, "clear\nload mat/built.mat m\nm.mean = 4*m.rho;", more=[{"rho": 0.75}])
    assert dict(model.params) == {"rho": 0.75, "mean": 1, "stderr e": 1}
    assert "under linear=true" in notices


def test_either_spelling_of_a_size_overrules_the_other(read):
    assert read("p.rho = 0; p.std_e = 2;", more=[{"stderr e": 3}, {"std_e": 4}])[0].params["stderr e"] == 4


def test_a_null_is_named_and_leaves_the_earlier_value(read):
    model, notices = read("p.rho = 0.5;", more=[{"rho": None}])
    assert model.params["rho"] == 0.5 and "gives no value for rho" in notices


@pytest.mark.parametrize(
    ("options", "size"),
    [(", 'linear=', true", 1), (", 'Linear', true", 1), (", linear=false", math.log(1.01)), ("", math.log(1.01)),
     (", defaultStd=0.5", 0.5)],
)  # fmt: skip
def test_the_default_size_follows_the_scripts_options(read, options, size):
    assert read(f"m = model('ar.model'{options});\nm.rho = 0;")[0].params["stderr e"] == size


def test_defines_stand_for_a_functions_arguments(read):
    script = "function p = values(filtering)\np.rho = 0.1;\nif filtering\np.rho = 0.5;\nend"
    assert math.isnan(read(script)[0].params["rho"])
    assert read(script, defines={"filtering": True})[0].params["rho"] == 0.5


def test_sizes_by_attribute(read):
    model = AR.replace("!parameters", "!shocks(:tunes) t1 t2 !parameters").replace("+ e", "+ e + t1 + t2")
    script = f'{BUILD}names = byAttributes(m, ":tunes");\nm = assign(m, "std_" + names, 0);\nm.std_t2 = 3; m.rho = 0;'
    assert [read(script, model=model)[0].params[f"stderr {name}"] for name in ("e", "t1", "t2")] == [1, 0, 3]


def test_of_several_variants_the_first_is_read(read):
    model, notices = read(f"{BUILD}m.mean = 1;\nm = alter(m, 2);\nm.rho = [0.5, 0.9];")
    assert (model.params["mean"], model.params["rho"]) == (1, 0.5) and "several variants" in notices


def test_a_script_that_calls_itself_ends(read):
    assert read("p.rho = 0.5;\ns0;")[0].params["rho"] == 0.5


def test_a_swap_in_the_steady_state(read):
    script = (
        f"{BUILD}m.rho = 0.9; m.mean = 1; m.x = 2;\nm = steady(m, 'exogenize', 'x', 'endogenize', 'rho');"
    )
    model, _ = read(script)
    assert model.steady == SteadyPlan({"x": 2}, {}, ("rho",), {"rho": 0.9})
    assert math.isnan(model.params["rho"])
    assert qpm.solve(model).model.params["rho"] == pytest.approx(0.5)
    with pytest.warns(qpm.QpmWarning, match="works out rho, whatever"):
        model.with_params({"rho": 0.2})
    assert read(script, more=[{"rho": 0.2}])[0].steady.freed == ()
    table = 'pairs = string.empty(0, 2);\npairs = [pairs; "x", "rho"];\n'
    assert (
        read(table + script.replace("'x'", "pairs(:, 1)").replace("'rho'", "pairs(:, 2)"))[0].steady
        == model.steady
    )
    assert "gives that no value" in read(script.replace("m.x = 2;", ""))[1]


@pytest.mark.parametrize("value", ["2 + 1.01i", "2 + 1.01*1i", "complex(2, 1.01)"])
def test_a_level_with_its_growth(read, value):
    text = "!variables A y !log_variables A !shocks e !equations A = 1.01*A{-1}*exp(e); y = y{-1} + 1.01;"
    model, _ = read(
        f"m.A = {value}; m.y = {value};\nm = sstate(m, 'growth', true, 'fix', {{'A', 'y'}});", model=text
    )
    assert model.steady.levels == pytest.approx({"log_A": math.log(2), "y": 2})
    assert model.steady.growth == pytest.approx({"log_A": math.log(1.01), "y": 1.01})
