"""The reference pages on study files and commands say what the code does."""

import re
import tomllib
from pathlib import Path
from typing import get_args, get_origin

import pytest
import typer.main

from qpm.cli.commands import app
from qpm.settings.table import StudyTable
from qpm.study.file.reading import bundled_studies, read_study
from qpm.study.file.study import Header
from qpm.study.section import find_section, section_names, sections_of

DOCS = Path(__file__).parents[2] / "docs" / "reference"
PAGE = (DOCS / "study-file.md").read_text(encoding="utf-8")
TABLE_PAGES = "".join(page.read_text(encoding="utf-8") for page in sorted((DOCS / "tables").glob("*.md")))


def nested(annotation, path):
    """The tables that a key may hold, by path; `*` stands for a name of the user's."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, StudyTable):
        return tables_in(annotation, path)
    inner = (*path, "*") if get_origin(annotation) is dict else path
    return {place: kind for part in get_args(annotation) for place, kind in nested(part, inner).items()}


def tables_in(kind, path):
    found = {path: kind}
    for key, field in kind.model_fields.items():
        found |= nested(field.annotation, (*path, key))
    return found


def documented():
    """The text under each heading, by the path of the table that it names."""
    parts = {}
    for heading, text in re.findall(r"^## (.*)\n((?:(?!#).*\n)*)", TABLE_PAGES, re.MULTILINE):
        path = heading.strip("`[]").split(".") if "[" in heading else ()
        parts[tuple("*" if key in ("NAME", '"Name"') else key for key in path)] = text
    return parts


TABLES = tables_in(Header, ())
for name in section_names():
    TABLES |= tables_in(find_section(name).settings, (name,))


def plain_keys(kind):
    return {key: field for key, field in kind.model_fields.items() if not nested(field.annotation, ())}


@pytest.mark.parametrize(("path", "text"), documented().items(), ids=[".".join(it) for it in documented()])
def test_a_table_has_the_keys_and_defaults_that_the_page_gives(path, text):
    rows = re.findall(r"^\| (`.*?) \| (.*?) \|", text, re.MULTILINE)
    defaults = {key: default for keys, default in rows for key in re.findall(r"`(\w+)`", keys)}
    fields = plain_keys(TABLES[path])
    assert defaults.keys() == fields.keys()
    for key, field in fields.items():
        if field.is_required():
            assert defaults[key] == "required", key
        elif re.fullmatch("`[^`]*`", defaults[key]):
            assert tomllib.loads(f"value = {defaults[key][1:-1]}")["value"] == field.default, key
        else:
            assert (defaults[key] != "required", field.default in (None, "", [], {})) == (True, True), key


def test_every_table_is_on_the_page():
    described = [set(plain_keys(TABLES[path])) for path in documented()]
    for path, kind in TABLES.items():
        assert any(keys >= set(plain_keys(kind)) for keys in described), path
        assert all(re.search(rf"[`.\[]{key}[`.\]]", TABLE_PAGES) for key in path if key != "*"), path


def test_the_page_lists_the_bundled_studies_and_its_example_reads(tmp_path):
    listing = PAGE.partition("## Bundled studies")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"`([\w-]+)`", listing)) == bundled_studies()
    (tmp_path / "study.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", PAGE)[1], encoding="utf-8")
    assert list(sections_of(read_study(tmp_path))) == ["estimation", "history", "forecast"]


def test_every_command_and_flag_is_in_the_reference():
    page, waiting = (DOCS / "commands.md").read_text(encoding="utf-8"), [("qpm", typer.main.get_command(app))]
    while waiting:
        words, command = waiting.pop()
        assert f"`{words}" in page
        for flag in (flag for option in command.params for flag in option.opts if flag.startswith("-")):
            assert re.search(rf"`[^`\n]*{flag}\b", page), f"{words} {flag}"
        waiting += [(f"{words} {word}", it) for word, it in getattr(command, "commands", {}).items()]
