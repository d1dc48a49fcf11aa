"""Every input gives a result or a QpmError. QPM_FUZZ sets how many inputs each reader gets."""

import contextlib
import math
import os
import random
import re
from pathlib import Path

import pytest

import qpm
from qpm.language.loading import parse_model
from qpm.language.syntax.arithmetic import evaluated
from qpm.language.syntax.expressions import parse_expression
from qpm.language.syntax.printing import expression_text

HERE = Path(__file__).parent
COUNT = int(os.environ.get("QPM_FUZZ", 300))
TOKEN = re.compile(r"@#\w+|![\w-]+|\w+(?:\.\d+)?|\s+|.")
ODD = [
    *"()[]{};,=#'\"$@!?&|<>^*/-+:.\\%`\n", "0", "-1", "1e308", "1e-320", "99999999999999999999", "inf", "nan", "²", "٣",
    "é", "\0", "/*", "...", "end;", "1/0", "log(0)", "sqrt(-1)", "(0)", "0^0", "@{", "!!",
]  # fmt: skip
MACRO_PIECES = [
    "1", "2.5", "0", "-1", '"a"', '""', "[1, 2]", "[]", "(1, 2)", "1:3", "true", "a", "f(a)", "inf", "nan", "1e308",
]  # fmt: skip
MACRO_FORMS = [
    *(f"({{}} {sign} {{}})" for sign in ["+", "-", "*", "/", "^", "|", "&", "&&", "||", "==", "<", "in", ":"]),
    *(f"{name}({{}})" for name in ["length", "sum", "round", "log", "sqrt", "gamma", "isempty"]),
    *(f"{name}({{}})" for name in ["defined", "!", "-", "(real)", "(bool)", "(array)"]),
    "{}[{}]", "[a for a in {} when {}]", "[a in {} when {}]", "max({}, {})", "mod({}, {})", "[{}, {}]",
]  # fmt: skip
FORMS = [
    *(f"({{}} {sign} {{}})" for sign in ["+", "-", "*", "/", "^", "<", ">=", "==", "!="]),
    *(f"{name}({{}})" for name in ["-", "exp", "log", "sqrt", "abs", "sign", "cbrt", "erf"]),
    *(f"{name}({{}})" for name in ["tanh", "asin", "atanh", "normcdf", "diff", "steady_state"]),
    "max({}, {})", "min({}, {})",
]  # fmt: skip

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def mutated(text, pool, rng):
    tokens = TOKEN.findall(text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        place, length = rng.randrange(len(tokens)), rng.choice([0, 1, 1, 1, 5])
        kin = [token for token in tokens if token[0].isalpha() == tokens[place][0].isalpha()]
        start = rng.randrange(len(pool))
        new = [[], [rng.choice(ODD)], [rng.choice(kin)], [rng.choice(pool)], pool[start : start + 12]]
        tokens[place : place + length] = rng.choice(new)
    return "".join(tokens)


def grown(forms, leaves, rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(leaves)
    form = rng.choice(forms)
    return form.format(*(grown(forms, leaves, rng, depth - 1) for _ in range(form.count("{}"))))


def accepted(read, inputs):
    """The share of inputs that give a result. Any exception but a QpmError fails, and shows its input."""
    results = 0
    for text in inputs:
        try:
            with contextlib.suppress(qpm.QpmError):
                read(text)
                results += 1
        except Exception as crash:
            crash.add_note(text)
            raise
    return results / COUNT


@pytest.mark.parametrize(
    ("folder", "defines"),
    [("models", {}), ("iris", dict.fromkeys(["spillover", "closed", "rule", "horizon"], 1))],
)
def test_mutated_files(folder, defines):
    rng = random.Random(1)
    texts = [
        file.read_text(encoding="utf-8")
        for file in sorted((HERE / folder).glob("*.mod*"))
        if file.stem != "rule"
    ]
    others = [file.read_text(encoding="utf-8") for file in sorted((HERE / "bad").iterdir())]
    pool = TOKEN.findall("".join(texts + others))
    inputs = (mutated(rng.choice(texts), pool, rng) for _ in range(COUNT))
    assert (
        0.05
        < accepted(lambda text: parse_model(text, name=str(HERE / folder / "m"), defines=defines), inputs)
        < 0.9
    )


def test_random_macro_expressions():
    rng = random.Random(2)
    file = "@#define a = 2\n@#define f(x) = [x]\nvar y; model; y = 0; end; /* @{{{}}} */"
    inputs = (file.format(grown(MACRO_FORMS, MACRO_PIECES, rng, 3)) for _ in range(COUNT))
    assert 0.05 < accepted(parse_model, inputs) < 0.9


def test_random_expressions_are_read_and_written_back_alike():
    rng = random.Random(3)
    model = parse_model("var y; parameters p; p = 1; model; y = p; end;")
    values = {"y": 0.37, "p": 1.61}

    def read(text):
        expression = parse_expression(text, model)
        value = evaluated(expression, values)
        if math.isfinite(value) and "e308" not in text:
            again = parse_expression(expression_text(expression), model)
            assert evaluated(again, values) == pytest.approx(value, rel=1e-6, abs=1e-9)

    leaves = ["y", "y(-1)", "p", "p", "0", "1", "2", "0.5", "-3", "1e308"]
    assert accepted(read, (grown(FORMS, leaves, rng, 3) for _ in range(COUNT))) > 0.3
