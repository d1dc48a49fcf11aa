"""A few facts and lists, as a console and a notebook show them."""

from collections.abc import Mapping, Sequence
from html import escape

Facts = Mapping[str, str | Sequence[str]]


def as_text(title: str, facts: Facts) -> str:
    """The title, then a line for each fact and for each item of a list. Empty ones are left out."""
    lines = [title]
    for key, fact in facts.items():
        if fact and isinstance(fact, str):
            lines.append(f"{key}: {fact}")
        elif fact:
            lines += [f"{key}:", *(f"- {item}" for item in fact)]
    return "\n".join(lines)


def as_html(title: str, facts: Facts) -> str:
    """The same as a table."""
    look = 'style="text-align: left; vertical-align: top"'
    rows = []
    for key, fact in facts.items():
        items = [fact] if isinstance(fact, str) else fact
        cell = "".join(f'<div dir="auto">{escape(item)}</div>' for item in items)
        if fact:
            rows.append(f"<tr><th {look}>{escape(key)}</th><td {look}>{cell}</td></tr>")
    return f'<p dir="auto"><b>{escape(title)}</b></p><table>{"".join(rows)}</table>'
