import numpy as np
import pytest
from scipy import stats

import qpm
from qpm.analysis.doctor.identification import spectral_density
from qpm.cli import main
from qpm.language.loading import parse_model

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")

FISHER = """
var pi i; varexo e; parameters phi; phi = 1.5;
model; i = pi(+1); [name='Rule'] i = phi*pi + e; end;
shocks; var e; stderr 1; end;
estimated_params; phi, normal_pdf, 1.3, 0.4; end;
"""


def small(equations, values, *, variables="y", observed="y", more=""):
    """A model whose parameters are all estimated, with shocks e and u of size 1."""
    return parse_model(
        f"var {variables}; varexo e u; parameters {' '.join(values)};\n"
        + "".join(f"{name} = {value};\n" for name, value in values.items())
        + f"model; {equations} end; shocks; var e = 1; var u = 1; end; varobs {observed};\nestimated_params;"
        + "".join(f"{name}, normal_pdf, {value + 0.01}, 0.01;" for name, value in values.items())
        + f"{more} end;"
    )


def said(model, topic, **options):
    findings = qpm.check_model(model, **{"draws": 0, **options}).findings
    return "\n".join(f"{finding.level} {finding.text}" for finding in findings if finding.topic == topic)


def test_determinate_share_is_the_prior_mass_where_the_taylor_principle_holds():
    checkup = qpm.check_model(parse_model(FISHER), draws=600)
    exact = stats.norm(1.3, 0.4).sf(1)
    assert checkup.determinate_share == pytest.approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 600))
    assert "indeterminate, mostly with low phi" in repr(checkup)
    assert list(checkup.to_frame()) == ["topic", "level", "text"]


def test_the_same_seed_gives_the_same_checkup():
    first, second = (qpm.check_model(parse_model(FISHER), draws=20, seed=4) for _ in range(2))
    assert first.findings == second.findings


def test_a_failed_calibration_is_explained_and_the_prior_still_checked():
    checkup = qpm.check_model(parse_model(FISHER, params={"phi": 0.5}), draws=20)
    (error,) = checkup.errors
    assert all(words in error.text for words in ("indeterminate", "0.5", "'Rule'", "pi"))
    assert checkup.determinate_share > 0.5


def test_spectral_density_of_an_autoregression_with_noise():
    model = small("y = r*y(-1) + 2*e;", {"r": 0.6}, more="stderr y, 0.5, 0, 9;")
    at = np.array([0.3, 2.0])
    expected = 4 / (1 - 1.2 * np.cos(at) + 0.36) + 0.25
    np.testing.assert_allclose(spectral_density(qpm.solve(model), at)[:, 0, 0], expected)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (small("y = a*y(-1) + b*e + c;", {"a": 0.5, "b": 1, "c": 2}), {}),
        (small("y = a*b*y(-1) + c*e;", {"a": 0.5, "b": 0.8, "c": 1}), {"a": ("b",), "b": ("a",)}),
        (small("y = a*y(+1) + b*e;", {"a": 0.5, "b": 1}), {"a": ()}),
        (small("y = a*e;", {"a": 2}, more="stderr e, 1, 0, 9;"), {"a": ("stderr e",), "stderr e": ("a",)}),
        (small("y = a*y(-1) + e; x = b*x(-1) + u;", {"a": 0.5, "b": 0.2}, variables="y x"), {"b": ()}),
        (
            small("y = (a + b)*y(-1) + c*d*e;", {"a": 0.5, "b": 0.2, "c": 1, "d": 2}),
            {"a": ("b",), "b": ("a",), "c": ("d",), "d": ("c",)},
        ),
        # A drift shows in the data; a constant added to a random walk does not, unless the walk is seen too.
        (small("x = x(-1) + a + e; y = x + b + u;", {"a": 0.5, "b": 1}, variables="y x"), {"b": ()}),
        (small("x = x(-1) + a + e; y = x + b + u;", {"a": 0.5, "b": 1}, variables="y x", observed="y x"), {}),
        (small("y = a*y(-1) + e + b*e(-1);", {"a": 0.5, "b": -0.5}), {"a": ("b",), "b": ("a",)}),
        (small("y = a*y(-1) + e + b*e(-1);", {"a": 0.5, "b": -0.49}), {}),
        (small("y = a*y(-1) + e;", {"a": 1}), {}),
    ],
)
def test_identification(model, expected):
    assert qpm.check_model(model, draws=3).unidentified == expected


def test_a_point_that_alone_is_at_fault_is_told_apart():
    model = small("y = a*x + e; x = b*x(-1) + u;", {"a": 0, "b": 0.5}, variables="y x")
    assert "only this point is at fault: a, b" in said(model, "Identification", draws=3)


def test_stochastic_singularity_names_the_series():
    model = small("y = a*y(-1) + e; x = y - y(-1); w = u;", {"a": 0.5}, variables="y x w", observed="y x w")
    assert "y, x are tied exactly" in said(model, "Observables")


def test_names():
    text = """var y; varexo e idle; parameters rho spare blank half; rho = 0.5; spare = 1; half = rho/2;
        model; y = rho*y(-1) + half*e; end; estimated_params; rho, beta_pdf, 0.5, 0.1; end;"""
    names = said(parse_model(text), "Names")
    for words in ("unused shocks: idle", "unused parameters: spare", "nor used: blank", "zero: e"):
        assert words in names
    assert "'half' is worked out once from rho" in names
    assert "error" in said(parse_model(text.replace("half = rho/2;", "")), "Names")


@pytest.mark.parametrize(
    ("equations", "words"),
    [("x = 1; y = x;", "No equation holds z"), ("x = 1; y + z = x;", "missing for one of: z, y"),
     ("x = 1; x = 2; y = z;", "The counts agree"), ("x = y + z; z = x/2;", "on its left: y (declared at")],
)  # fmt: skip
def test_equations_against_variables(equations, words):
    assert words in said(parse_model(f"var x y z; model; {equations} end;"), "Equations")


def test_unit_roots_are_named():
    assert "1 unit root; no fixed level for y" in said(small("y = y(-1) + a + e;", {"a": 1}), "Solution")


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["check", *map(str, arguments)])
    return stop.value.code, "".join(capsys.readouterr())


def test_command_on_a_sound_model_and_export(capsys, tmp_path):
    status, output = run(capsys, "us", "--draws", 5, "--export", tmp_path / "us.mod")
    assert status == 0 and "all 11 estimated parameters are locally identified" in output
    assert qpm.load_model(tmp_path / "us.mod").params == qpm.load_model("us").params


def test_command_on_a_broken_model(capsys, tmp_path):
    file = tmp_path / "m.mod"
    file.write_text(
        FISHER.replace("phi = 1.5;", "").replace("estimated_params;", "/*") + "*/", encoding="utf-8"
    )
    status, output = run(capsys, file)
    assert status == 2 and output.count("phi: declared at") == 1 and "Traceback" not in output
    (tmp_path / "p.json").write_text('{"phi": 0.5}', encoding="utf-8")
    status, output = run(capsys, file, "--params", tmp_path / "p.json")
    assert status == 2 and "indeterminate" in output
    assert "would overwrite" in run(capsys, file, "--export", file)[1]
