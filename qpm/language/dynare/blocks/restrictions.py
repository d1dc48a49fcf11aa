"""`irf_calibration` and `moment_calibration`: bounds on responses and moments, outside which the prior is zero."""

import math
import re
from collections.abc import Iterable

from qpm.language import limits
from qpm.language.draft import SHOCK, VARIABLE
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import Restriction
from qpm.language.syntax.parsing import parse
from qpm.language.syntax.text import Passage

DATED = r"(\w+)\s*(?:\(([-+\s():0-9]{1,40})\))?"
ENTRY = re.compile(rf"{DATED}\s*,\s*{DATED}\s*,\s*(?:([-+])|\[([^],]+),([^]]+)\])\s*")
FORMS = {
    "irf_calibration": "an entry reads: y(1:4), e, [0, 2]; or with + or - for a sign.",
    "moment_calibration": "an entry reads: y, x(-1), [0.2, 0.8]; or with + or - for a sign.",
}


def read_restrictions(
    block: str, entries: Iterable[Passage], workspace: Workspace, *, relative: bool
) -> None:
    """A block takes the place of an earlier one of its kind, as in Dynare."""
    draft, of_responses = workspace.draft, block == "irf_calibration"
    kept = [one for one in draft.restrictions if (one.kind == "moment") == of_responses]
    for entry in entries:
        found = ENTRY.fullmatch(entry.content)
        if not found or found[4 if of_responses else 2]:
            raise entry.error(FORMS[block])
        variable = draft.declared(found[1], entry, VARIABLE)
        other = draft.declared(found[3], entry, SHOCK if of_responses else VARIABLE)
        periods = _periods((found[2] or "1") if of_responses else (found[4] or "0"))
        if (
            not periods
            or (of_responses and periods[0] < 1)
            or len(periods) + sum(len(one.periods) for one in kept) > limits.RESTRICTIONS
        ):
            raise entry.error(
                f"responses count from period 1, and no period passes {limits.SHIFT}. "
                f"There can be {limits.RESTRICTIONS:,} periods in all."
            )
        lower, upper = _bounds(found, entry, workspace)
        kind = "moment" if not of_responses else "relative" if relative else "response"
        kept.append(Restriction(kind, variable, other, periods, lower, upper, entry.source))
    draft.restrictions = kept


def _periods(text: str) -> range:
    """`3`, `1:4`, `-4:4` or `-(1:4)`. Empty for anything else."""
    compact = "".join(text.split())
    negated = re.fullmatch(r"-\((.*)\)", compact)
    ends = re.fullmatch(r"([-+]?[0-9]+)(?::([-+]?[0-9]+))?", negated[1] if negated else compact)
    if not ends:
        return range(0)
    first, last = int(ends[1]), int(ends[2] or ends[1])
    if max(abs(first), abs(last)) > limits.SHIFT:
        return range(0)
    return range(-last, 1 - first) if negated else range(first, last + 1)


def _bounds(found: re.Match[str], entry: Passage, workspace: Workspace) -> tuple[float, float]:
    if found[5]:
        return (0.0, math.inf) if found[5] == "+" else (-math.inf, 0.0)
    parts = (entry.part(*found.span(group)) for group in (6, 7))
    lower, upper = (workspace.number(parse(part, "expression"), part)[0] for part in parts)
    if not lower < upper:
        raise entry.error(f"the bounds should be two rising numbers, not {lower:g} and {upper:g}.")
    return lower, upper
