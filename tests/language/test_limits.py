"""Inputs beyond each limit are refused before the work that they ask for."""

import pytest

import qpm
from qpm.language import limits
from qpm.language.loading import parse_model

HEAD = "var y; varexo e; parameters p; p = 0.5;\n"
IRIS = "!transition_variables y\n!transition_shocks e\n!parameters p\n"


def equation(formula, before=""):
    return f"{HEAD}model;\n{before}\ny = {formula};\nend;"


def chain(pattern, count):
    return "\n".join(pattern.format(this=step + 1, last=step) for step in range(count))


BEYOND = {
    "characters": " " * (limits.EXPANDED_CHARACTERS + 1),
    "statement": equation("+".join(["e"] * limits.STATEMENT_CHARACTERS)),
    "statements": "clc\n" * (limits.STATEMENTS + 1),
    "variables": "var " + chain("v{this}", limits.VARIABLES + 1) + "; model; v1; end;",
    "parameters": "parameters " + chain("p{this}", limits.PARAMETERS + 1) + ";",
    "lag": equation("y(-1000000000)"),
    "lag through locals": equation("b(-300)", "#a = y(-300); #b = a;"),
    "auxiliary variables": "var "
    + chain("v{this}", 20)
    + "; model; "
    + chain("v{this} = v{this}(-400);", 20)
    + "end;",
    "brackets": equation("(" * 5000 + "e" + ")" * 5000),
    "signs": equation("-" * 5000 + "e"),
    "powers": equation("^".join(["e"] * 5000)),
    "deep locals": equation("a5000", "#a0 = e;\n" + chain("#a{this} = exp(a{last});", 5000)),
    "doubling locals": equation("a60", "#a0 = e;\n" + chain("#a{this} = a{last}*e + a{last};", 60)),
    "nested differences": equation("diff(" * 60 + "exp(e)" + ")" * 60),
    "dated sizes": equation("e")
    + "heteroskedastic_shocks;"
    + "var e; periods 1:9000; scales 2;" * 2
    + "end;",
    "range": "@#define a = 1:1e12",
    "string": '@#define a = "x"\n@#for k in 1:100\n@#define a = a + a\n@#endfor',
    "nested array": "@#define a = [1]\n@#for k in 1:100\n@#define a = [a, a]\n@#endfor",
    "array power": "@#define a = (1:100)^10",
    "loops": "@#for a in 1:9999\n@#for b in 1:9999\n@#for c in 1:9999\n@#endfor\n@#endfor\n@#endfor",
    "expansion": "@#for a in 1:9999\n" + "x" * 1000 + "\n@#endfor",
    "directives": "@#if 1\n" * 5000 + "@#endif\n" * 5000,
    "recursion": "@#define f(x) = f(x) + f(x)\n@{f(1)}",
    "macro brackets": "@#define a = " + "[" * 5000 + "]" * 5000,
    "MATLAB loops": "if 1\n" * 5000,
    "IRIS loops": IRIS + "!for <1:9999> !do !for <1:9999> !do " + "x" * 100 + " !end !end",
    "IRIS nesting": IRIS + "!if 1\n" * 5000 + "!end\n" * 5000,
    "IRIS substitutions": IRIS + "!substitutions a0 := e;\n" + chain("a{this} := $a{last}$ + $a{last}$;", 40),
    "IRIS windows": IRIS + "!transition_equations y = " + "movsum(" * 9 + "e" + ", -40)" * 9 + ";",
}


@pytest.mark.parametrize("name", BEYOND)
def test_beyond_a_limit(name):
    with pytest.raises(qpm.ModelError, match=r"limit|too deeply") as caught:
        parse_model(BEYOND[name])
    assert len(str(caught.value)) < 500


def test_file_size(tmp_path):
    (tmp_path / "big.mod").write_bytes(b" " * (limits.FILE_BYTES + 1))
    with pytest.raises(qpm.ModelError, match="limit"):
        qpm.load_model(tmp_path / "big.mod")


def test_includes_that_multiply(tmp_path):
    (tmp_path / "f12.mod").write_text("", encoding="utf-8")
    for level in range(12):
        (tmp_path / f"f{level}.mod").write_text(f'@#include "f{level + 1}.mod"\n' * 9, encoding="utf-8")
    with pytest.raises(qpm.ModelError, match="limit"):
        qpm.load_model(tmp_path / "f0.mod")


@pytest.mark.parametrize("power", ["9^9^9^9^9*e", "(e - e + 9)^999999^999999", "1e999*e"])
def test_huge_powers_overflow_at_once(power):
    with pytest.raises(qpm.ModelError, match="not finite"):
        parse_model(equation(power))


def test_powers_of_symbols_start_no_exact_arithmetic():
    model = parse_model(equation("((((p + p)^999999)^999999)^999999)*e"))
    assert len(str(model.equations[0].right)) < 100
