"""Observables from raw series, by formulas and dated schedules."""

from collections.abc import Mapping, Sequence

import pandas as pd
from lark import Tree

from qpm.data.formulas.bank import Bank, code_of, conversion_advice
from qpm.data.formulas.calculator import Calculator, Formula
from qpm.data.formulas.functions import FUNCTIONS
from qpm.data.formulas.grammar import name_of, parse_formula
from qpm.data.matching import plain
from qpm.data.suspects import note_suspects
from qpm.errors import DataError

_TWO_SIDED = ("sa", "hp_trend", "hp_gap", "mean", "demean", "interpolate", "per_head", "splice")


def transform(
    data: pd.DataFrame | Sequence[pd.DataFrame],
    formulas: Mapping[str, Formula],
    *,
    frequency: str | None = None,
) -> pd.DataFrame:
    """Make series by formulas.

    - `data`: a frame, or a list of frames of any frequencies.
    - `formulas`: by the name of each new series, text such as "growth(per_head(gdp, population))", or a schedule
      such as `{"1999": 4, "2003": 2}`, whose values hold from each date until the next. A formula may use the
      columns of any frame and the formulas before it.
    - `frequency`: that of the result; by default the first frame's.

    Returns the columns of that frequency and one more for each formula. A formula of another frequency must
    serve a later one, and is left out.
    """
    bank = Bank(data, frequency)
    for frame in bank.frames:
        note_suspects(frame)
    for name, formula in formulas.items():
        bank.made[name] = Calculator(bank).compute(name, formula)
    for place, (name, series) in enumerate(bank.made.items(), 1):
        used_later = [used for formula in list(formulas.values())[place:] for used in series_in(formula)]
        if code_of(series) != bank.code and plain(name) not in map(plain, used_later):
            raise DataError(f"'{name}' is {conversion_advice(code_of(series), bank.code)}")
    own = [frame for frame in bank.frames if code_of(frame) == bank.code]
    made = [name for name, series in bank.made.items() if code_of(series) == bank.code]
    names = [name for frame in own for name in frame.columns if name not in bank.made] + made
    result = pd.DataFrame({name: bank.lookup(name) for name in names}, bank.calendar())
    measured = result[[name for name in made if series_in(formulas[name])]].dropna(how="all")
    if spans := [frame.index for frame in [*own, measured] if len(frame)]:
        result = result.loc[min(span.min() for span in spans) : max(span.max() for span in spans)]
    result.attrs = {key: value for frame in reversed(bank.frames) for key, value in frame.attrs.items()}
    return result


def evaluate_formula(text: str, data: pd.DataFrame | Sequence[pd.DataFrame]) -> pd.Series:
    """The series that one formula gives, at its own frequency and over the span of the data."""
    return Calculator(Bank(data)).compute(text, text)


def series_in(formula: Formula) -> list[str]:
    """The names of the series that a formula uses."""
    if not isinstance(formula, str):
        return []
    nodes = [node for node in parse_formula(formula).iter_subtrees_topdown() if node.data in ("name", "call")]
    return list(dict.fromkeys(name_of(n) for n in nodes if n.data == "name" or name_of(n) not in FUNCTIONS))


def two_sided(formulas: Mapping[str, Formula]) -> list[str]:
    """The formulas whose value in one period can depend on the data of later ones."""

    def looks_ahead(call: Tree) -> bool:
        name, last = name_of(call), call.children[-1]
        negative = isinstance(last, Tree) and last.data == "signed" and last.children[0] == "-"
        if name in FUNCTIONS:
            return name in _TWO_SIDED or (name == "lag" and negative and len(call.children) > 2)
        return not negative  # a lead

    texts = {name: formula for name, formula in formulas.items() if isinstance(formula, str)}
    return [
        name for name, text in texts.items() if any(map(looks_ahead, parse_formula(text).find_data("call")))
    ]
