"""How Sphinx builds the manual. The page on Python gains an entry for every public name, from its docstring."""

import inspect
import re
from pathlib import Path

import qpm

project = html_title = "qpm"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
default_role = "literal"  # docstrings put code between single backticks
autodoc_typehints = "none"
myst_heading_anchors = 3

_HERE = Path(__file__).parent
_INTERFACE = (_HERE.parent / "tests/project/interface.txt").read_text(encoding="utf-8")


def _python_reference() -> str:
    functions = [name for name in qpm.__all__ if inspect.isfunction(getattr(qpm, name))]
    entries = [f".. autofunction:: qpm.{name}" for name in functions] + [".. autoclass:: qpm.SystemPrior"]
    types = []
    for name, function in re.findall(r"^qpm\.(\w+) is the type of qpm\.(\w+)\(\)", _INTERFACE, re.MULTILINE):
        members = re.findall(rf"^qpm\.{function}\(\)\.(\w+)$", _INTERFACE, re.MULTILINE)
        listed = f"\n   :members: {', '.join(members)}\n   :undoc-members:\n   :inherited-members:"
        types.append(f".. autoclass:: qpm.{name}()" + listed * bool(members))
    parts = {"Every function": entries, "Every type": types}
    return "".join(
        f"\n## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(part) + "\n```\n" for title, part in parts.items()
    )


def _contents() -> str:
    """The side bar: the tutorial, and then every page of each folder."""
    folders = {"Guides": "guides/*", "Reference": "reference/**", "Results": "results/*"}
    trees = [f":caption: {title}\n:glob:\n\n{pages}" for title, pages in folders.items()]
    return "".join(f"\n```{{toctree}}\n:hidden:\n{tree}\n```\n" for tree in ["\ntutorial", *trees])


def _extend(app, page: str, source: list[str]) -> None:
    if generated := {"index": _contents, "reference/python": _python_reference}.get(page):
        source[0] += generated()


def setup(app) -> None:
    app.connect("source-read", _extend)
