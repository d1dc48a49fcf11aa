"""The blocks about shocks: `shocks`, `heteroskedastic_shocks` and `shock_groups`."""

import math
import re
from collections.abc import Iterable, Sequence

from qpm.language import limits
from qpm.language.draft import SHOCK, VARIABLE, Draft
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import DatedStderr
from qpm.language.symbols import symbol
from qpm.language.syntax.parsing import Node, parse, unquoted
from qpm.language.syntax.text import Passage

PATH = re.compile(r"(periods|values|add|multiply|scales)\b", re.IGNORECASE)


def _parsed(entry: Passage) -> Node:
    """A `shocks` entry, whose first word may be in either case."""
    lowered = re.sub(r"^[A-Za-z]+", lambda word: word[0].lower(), entry.content)
    return parse(Passage(entry.text, entry.offset, lowered), "shock_entry")


def read_shocks(entries: Iterable[Passage], workspace: Workspace, *, overwrite: bool) -> None:
    draft, subject = workspace.draft, None
    if overwrite and not workspace.solved_at and workspace.runs is not False:
        draft.values = {key: value for key, value in draft.values.items() if " " not in key}
        draft.covariances.clear()
    for entry in entries:
        if PATH.match(entry.content):  # a deterministic path, which is read with the simulation
            continue
        if re.match(r"skew\s", entry.content):
            skewed = f"{entry.source}: skewed shocks (Dynare 7) are not supported"
            draft.unsupported.append(f"{skewed}.")
            draft.notices.append(
                f"{skewed}. Responses and variances are right, but simulated shocks are normal."
            )
            continue
        tree = _parsed(entry)
        if tree.data == "stderr":
            if subject is None:
                raise entry.error("'stderr' must follow 'var NAME;'.")
            value, because = workspace.number(tree.children[0], entry)
            workspace.assign(f"stderr {subject}", abs(value), because, entry)
            continue
        names, formula = tree.children[0].children, tree.children[1]
        subject = None
        if len(names) == 1 and tree.data == "variance":
            name = draft.declared(names[0], entry, SHOCK, VARIABLE)
            if formula is None:
                subject = name
            else:
                _variance(name, formula, entry, workspace)
        elif len(names) == 2 and formula is not None:
            _comovement(
                draft.pair(names[0], names[1], entry), tree.data == "correlation", formula, entry, workspace
            )
        elif "stderr" in names:
            raise entry.error("a semicolon is missing before 'stderr'.", names[names.index("stderr")])
        else:
            raise entry.error(
                "write var e; stderr 0.1; or var e = 0.01; or var e, u = 0.02; or corr e, u = 0.5;"
            )


def _variance(name: str, formula: Node, entry: Passage, workspace: Workspace) -> None:
    variance, because = workspace.number(formula, entry)
    if variance < 0:
        raise entry.error(f"the variance of '{name}' is {variance:g}, but cannot be negative.")
    workspace.assign(f"stderr {name}", math.sqrt(variance), because, entry)


def _comovement(key: str, is_correlation: bool, formula: Node, entry: Passage, workspace: Workspace) -> None:
    value, because = workspace.number(formula, entry)
    if is_correlation and abs(value) > 1:
        raise entry.error(f"a correlation lies between -1 and 1, but this is {value:g}.")
    workspace.assign(key, value, because, entry)
    if not workspace.solved_at and workspace.runs:
        workspace.draft.covariances.pop(key, None)
        if not is_correlation:
            workspace.draft.covariances[key] = (value, entry.source)


def read_dated_stderrs(entries: Sequence[Passage], workspace: Workspace, *, overwrite: bool) -> None:
    """`var e; periods 1:4, 6; values 0.1, 0.2;`, or with `scales` that multiply the usual size."""
    draft = workspace.draft
    if overwrite:
        draft.dated_stderrs.clear()
    form = "write var e; periods 1:4, 6; and then values or scales, one for each range."
    if len(entries) % 3:
        raise entries[-1].error(form)
    for subject, when, sizes in zip(entries[::3], entries[1::3], entries[2::3], strict=True):
        tree = _parsed(subject)
        (heading, *ranges), (kind, *formulas) = (parse(one, "list_entry").children for one in (when, sizes))
        if tree.data != "variance" or len(tree.children[0].children) != 1 or tree.children[1] is not None:
            raise subject.error(form)
        if heading != "periods" or kind not in ("values", "scales") or len(formulas) not in (1, len(ranges)):
            raise sizes.error(form)
        shock = draft.declared(tree.children[0].children[0], subject, SHOCK)
        for span, formula in zip(ranges, formulas * len(ranges), strict=False):
            size = workspace.formula(formula, sizes) * (symbol(f"stderr {shock}") if kind == "scales" else 1)
            draft.dated_stderrs += [DatedStderr(shock, period, size) for period in _periods(span, when)]
            if len(draft.dated_stderrs) > limits.DATED_PERIODS:
                raise when.error(f"there are more dated sizes than the limit of {limits.DATED_PERIODS:,}.")


def _periods(span: Node, passage: Passage) -> list[str | int]:
    """The rows or dates in `3`, `3:6`, `2020Q2` or `2020Q2:2021Q1`."""
    ends = [re.fullmatch(r"(\d{1,6})([QMYA]?)(\d{0,2})", end.strip()) for end in str(span).upper().split(":")]
    first, last = ends[0], ends[-1]
    if first and last and first[2] == last[2]:
        unit = first[2]
        per_year = {"Q": 4, "M": 12}.get(unit, 1)
        start, stop = (int(end[1]) * per_year + int(end[3] or 1) - 1 for end in (first, last))
        valid = all(1 <= int(end[3] or 1) <= per_year for end in (first, last))
        if valid and 0 < start <= stop <= start + limits.DATED_PERIODS:
            dates = [divmod(count, per_year) for count in range(start, stop + 1)]
            if per_year > 1:
                return [f"{year}{unit}{part + 1}" for year, part in dates]
            return [str(year) if unit else year for year, _ in dates]
    raise passage.error("periods are rows from 1, as in 3 or 3:6, or dates, as in 2020Q2:2021Q1.")


def read_shock_groups(entries: Iterable[Passage], draft: Draft, *, name: str) -> None:
    groups = draft.shock_groups[name] = {}
    for entry in entries:
        label, shocks = parse(entry, "group_entry").children
        groups[unquoted(label)] = tuple(draft.declared(shock, entry, SHOCK) for shock in shocks.children)
