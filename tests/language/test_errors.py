"""Each file in bad/ marks its faulty line with `<-` and the words that the error must hold."""

from pathlib import Path

import pytest

import qpm
from qpm.language.loading import parse_model
from qpm.language.syntax.expressions import parse_expression

BAD = sorted((Path(__file__).parent / "bad").iterdir())


@pytest.mark.parametrize("file", BAD, ids=lambda file: file.name)
def test_error_names_the_file_line_and_cause(file):
    lines = file.read_text(encoding="utf-8").splitlines()
    ((number, line),) = [(number, line) for number, line in enumerate(lines, 1) if " <- " in line]
    with pytest.raises(qpm.ModelError) as caught:
        qpm.load_model(file)
    headline, excerpt, *_ = str(caught.value).split("\n")
    assert headline.startswith(f"{file}:{number}: ")
    assert line.partition(" <- ")[2] in headline
    assert excerpt.strip()[:40] in line


def test_mark_stands_under_the_name_in_a_long_equation():
    with pytest.raises(qpm.ModelError) as caught:
        parse_model("var y;\nmodel;\n\ty = /* a */ 1\n\t  + 2*wrong;\nend;", name="a.mod")
    assert str(caught.value).split("\n")[1:] == ["    + 2*wrong;", "        ^^^^^"]
    assert str(caught.value).startswith("a.mod:4: ")


def test_error_points_into_an_included_file_and_a_loop(tmp_path):
    (tmp_path / "part.inc").write_text("\n@#for k in 1:2\n  y@{k} = 0;\n@#endfor\n", encoding="utf-8")
    (tmp_path / "main.mod").write_text('var y1;\nmodel;\n@#include "part.inc"\nend;', encoding="utf-8")
    with pytest.raises(qpm.ModelError, match=r"part\.inc:3: 'y2' is not"):
        qpm.load_model(tmp_path / "main.mod")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("isreal", "Did you mean 'israel'"),
        ("absent.mod", "no such file"),
        (3, "not as a int"),
        ("var y;\n", "path"),
    ],
)
def test_no_such_model(source, words):
    with pytest.raises(qpm.ModelError, match=words):
        qpm.load_model(source)


def test_too_many_equations_are_named():
    with pytest.raises(qpm.ModelError, match="3 equations for 2 variables") as caught:
        parse_model("var x y;\nmodel;\nx = 1;\n[name='First'] y = 2;\n[name='Second'] y = 3;\nend;")
    assert (
        "'First'" in str(caught.value)
        and "'Second'" in str(caught.value)
        and "x = 1" not in str(caught.value)
    )


def test_impossible_correlations():
    shocks = "shocks; corr a, b = 0.9; corr b, c = 0.9; corr a, c = -0.9; end;"
    with pytest.raises(qpm.ModelError, match="no shocks can have these correlations"):
        parse_model(f"var y; varexo a b c; model; y = a + b + c; end; {shocks}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(pi - pi_barr)^2", "Did you mean 'pi_bar'"),
        ("pi**2", r"written with \^"),
        ("__import__('os')", "unexpected"),
    ],
)
def test_bad_expression(israel, text, words):
    with pytest.raises(qpm.ModelError, match=words):
        parse_expression(text, israel)
