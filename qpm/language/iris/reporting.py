"""IRIS's reporting equations and Dynare's `epilogue`, as formulas that are each solved for their series."""

import re
from collections.abc import Iterable, Mapping

from qpm.errors import ModelError
from qpm.language.draft import Draft
from qpm.language.iris.expressions import IrisBuilder, in_round_brackets
from qpm.language.model import Formula
from qpm.language.symbols import symbol
from qpm.language.syntax import arithmetic
from qpm.language.syntax.arithmetic import Value
from qpm.language.syntax.expressions import Local
from qpm.language.syntax.parsing import parse
from qpm.language.syntax.text import Passage

LEFT = re.compile(
    r"\s*(?:(?P<name>\w+)|(?P<change>\w+)\s*\(\s*(?P<changed>\w+)\s*(?:,\s*(?P<shift>-[1-9][0-9]?)\s*)?\))\s*=(?!=)"
)


def read_formulas(
    statements: Iterable[tuple[str, Passage]], draft: Draft, local: Mapping[str, Local]
) -> None:
    """A formula that cannot be read is left out with a notice, because the model does not need it."""
    for label, statement in statements:
        try:
            draft.reporting.append(_formula(label, statement, draft, local))
        except ModelError as failure:
            draft.notices.append(f"A reporting equation is left out. {str(failure).splitlines()[0]}")


def _formula(label: str, statement: Passage, draft: Draft, local: Mapping[str, Local]) -> Formula:
    written = statement.part(0, len(statement.content.partition("!!")[0]))  # the rest stands in for NaN
    passage = in_round_brackets(written)
    left = LEFT.match(passage.content)
    if not left:
        raise passage.error("its left side should be a name, or log, diff, difflog, roc or pct of one.")
    name = left["name"] or left["changed"]
    # Any name that is no function and none of the model's is a series: another formula's, or the data's.
    series = set(re.findall(r"\b[^\W\d]\w*+(?!\s*\()", written.content)) - draft.parameters - local.keys()
    series |= {name, *(formula.name for formula in draft.reporting)}
    builder = IrisBuilder(passage.part(left.end()), draft.dated | series, draft.parameters, local)
    right = builder.expression(parse(builder.passage, "expression"))
    earlier = symbol(name, int(left["shift"] or -1))
    value = _solved((left["change"] or "").replace("_", ""), right, earlier, passage)
    return Formula(name, arithmetic.lifted(value), label, statement.source)


def _solved(change: str, right: Value, earlier: Value, passage: Passage) -> Value:
    """The series itself, given that this function of it equals `right`."""
    match change:
        case "":
            return right
        case "log":
            return arithmetic.exp(right)
        case "diff":
            return earlier + right
        case "difflog":
            return earlier * arithmetic.exp(right)
        case "roc":
            return earlier * right
        case "pct":
            return earlier * (1 + right / 100)
    raise passage.error(f"it cannot be solved for the series inside {change}(...).")
