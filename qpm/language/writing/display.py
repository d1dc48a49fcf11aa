"""A model as a notebook shows it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from qpm.language.parts import Equation, EstimatedParameter

MOST_ROWS = 300


def model_html(
    title: str,
    names: Mapping[str, Sequence[str]],
    long_names: Mapping[str, str],
    equations: Sequence[Equation],
    params: Mapping[str, float],
    estimated: Sequence[EstimatedParameter],
) -> str:
    """A heading, and a folded table for each kind of `names`, the equations and the parameters."""
    priors = {entry.name: str(entry.prior) for entry in estimated}
    parts = [f"<p><b>{escape(title)}</b></p>"]
    parts += [
        _folded(kind, [(name, long_names.get(name, "")) for name in listing])
        for kind, listing in names.items()
    ]
    written = [
        (one.tags.get("name", ""), one.source.text or f"{one.left} = {one.right}") for one in equations
    ]
    values = [
        (name, f"{value:.6g}", priors.get(name, ""), long_names.get(name, ""))
        for name, value in params.items()
    ]
    return "".join([*parts, _folded("Equations", written), _folded("Parameters and priors", values)])


def _folded(title: str, rows: Sequence[Iterable[str]]) -> str:
    if not rows:
        return ""
    cell = '<td style="text-align:left">{}</td>'
    lines = [
        "<tr>" + "".join(cell.format(escape(text)) for text in row) + "</tr>" for row in rows[:MOST_ROWS]
    ]
    rest = f"<p>and {len(rows) - MOST_ROWS:,} more</p>" if len(rows) > MOST_ROWS else ""
    return (
        f"<details><summary>{title} ({len(rows):,})</summary><table>{''.join(lines)}</table>{rest}</details>"
    )
