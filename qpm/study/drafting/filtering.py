"""The data of a project's Kalman filter: its file, its columns, its dates and its options."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from qpm.data.reading import read_data
from qpm.errors import InputError
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.language.syntax.text import Passage
from qpm.language.values.statements import TARGETS, Call
from qpm.notices import without_notices
from qpm.study.drafting.model import FILTERS, Choice
from qpm.study.drafting.project import Project, texts_in, words_in

MOST_TABLES = 8
LOADS = r"(?:dbload|databank\.from(?:CSV|Sheet)|xlsread|readtable)"
SAVES = r"(?:dbsave|databank\.to(?:CSV|Sheet))"
DATE = re.compile(r"(qq|mm|yy)\s*\(\s*([0-9]{4})\s*(?:,\s*([0-9]{1,2})\s*)?\)")
NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
EMPTY_SERIES = re.compile(r"(?:tseries|Series)\s*(?:\(\s*\))?")


@dataclass
class Filtering:
    """What goes into the study. `series` holds a formula, or values by date."""

    file: Path | None = None
    frequency: str | None = None
    prefix: str = ""
    no_data: list[str] = field(default_factory=list)
    series: dict[str, str | dict[str, float]] = field(default_factory=dict)
    start: str | None = None
    end: str | None = None
    initial: Path | None = None  # a databank to forecast from, where there is nothing to filter
    common_factor: bool = False
    from_data: bool = False


def find_filtering(project: Project, choice: Choice) -> Filtering:
    found, model = Filtering(), choice.model
    written = {logged: name for name, logged in model.log_variables.items()}
    observables = [written.get(name, name) for name in model.observables]
    told = len(project.guessed)
    script, call, statement = _filter_call(project, choice, observables)
    statements = project.scripts[script] if script else []
    if call and statement:
        statements = statements[: statements.index(statement)]
        _take_options(project, found, call, statement, statements)
    formulas = _assigned_series(project, statements, observables)
    starts = {name.partition("_")[0] + "_" if "_" in name else "" for name in observables}
    found.prefix = starts.pop() if len(starts) == 1 else ""
    wanted = {name: _columns_for(name, found.prefix, formulas.get(name)) for name in observables}
    found.file, data = _data_file(project, script, model, wanted)
    if found.file is None or data is None:
        del project.guessed[told:]
        project.unread.append("No table here holds the observed series. Name the data under [data].")
        return Filtering()
    if isinstance(data.index, pd.PeriodIndex):
        found.frequency = {"Q": "quarterly", "M": "monthly", "Y": "annual"}.get(data.index.freqstr[0])
    dated = [name for name in data.columns if name.removeprefix("std_") in model.shocks]
    if found.from_data and dated:
        project.guessed.append(f"The filter takes dated sizes and means of shocks from {listed(dated, 4)}.")
    elif found.from_data:
        found.from_data = False
        project.unread.append("The filter's dated sizes or means of shocks. Write them under [shock_scales].")
    _match_columns(project, found, observables, formulas, set(data.columns))
    return found


def find_databank(project: Project, model: Model) -> Path | None:
    """For a model that is not filtered: a table that a script loads, and that has most of its variables."""
    names = {*model.variables, *model.log_variables}
    loaded = (project.find(texts_in(call.arguments[0]), path) for path, call, _ in project.calls(LOADS))
    counts = {path: len(names & (words_in(path) or set())) for path in loaded if path}
    best = max(counts, key=lambda path: counts[path], default=None)
    if best is None or 3 * counts[best] < len(model.variables):
        return None
    project.guessed.append(f"The forecast starts from the databank {project.short(best)}. Check its start.")
    return best


def _filter_call(
    project: Project, choice: Choice, observables: list[str]
) -> tuple[Path, Call, Passage] | tuple[None, None, None]:
    """The last call of the filter in the script that gave the values, or else in one that names observables."""
    calls = [entry for entry in project.calls(FILTERS) if len(entry[1].arguments) >= 3]

    def merit(entry: tuple[Path, Call, Passage]) -> tuple[bool, int]:
        words = {
            word for statement in project.scripts[entry[0]] for word in re.findall(r"\w+", statement.content)
        }
        return entry[0] in choice.params, len(words.intersection(observables))

    best = max(calls, key=merit, default=None)
    if best is None:
        return None, None, None
    return [entry for entry in calls if entry[0] == best[0]][-1]


def _take_options(
    project: Project, found: Filtering, call: Call, statement: Passage, before: list[Passage]
) -> None:
    here, options = project.place(statement), call.options(3)
    span = _dates(call.arguments[2].content, before)
    if span:
        found.start, found.end = span[0], span[-1]
        project.guessed.append(f"The sample is {found.start} to {found.end}, as at {here}.")
    else:
        project.unread.append(
            f"{here}: the filter's dates. The whole file is used; set start and end under [data]."
        )
    relative = options.pop("relative", None)
    found.common_factor = relative is None or relative.content.strip() not in ("false", "0")
    if found.common_factor:
        project.guessed.append(
            f"All std share one estimated factor, since the filter at {here} lacks relative=false."
        )
    found.from_data = any([options.pop(name, None) for name in ("override", "vary")])  # noqa: C419  (pops both)
    for name in sorted(options.keys() - {"output", "outputdata", "meanonly", "contributions", "returncont"}):
        project.unread.append(f"{here}: the filter's option {name}.")


def _dates(text: str, before: list[Passage]) -> list[str]:
    """The periods of `qq(2010,1):qq(2024,3)`, of one such date, or of names that earlier lines set to those."""
    settings = {
        found["one"]: one.content[found.end() :] for one in before if (found := TARGETS.match(one.content))
    }
    for _ in range(4):  # a name for a range, whose ends have names of their own
        text = re.sub(r"[A-Za-z][\w.]*", lambda word: settings.get(word[0], word[0])[:80], text[:400])
    ends = []
    for part in text.split(":"):
        found = re.fullmatch(rf"\s*{DATE.pattern}\s*(?:([-+])\s*([0-9]{{1,3}})\s*)?", part)
        if (
            not found
            or not 1 <= int(found[3] or 1) <= {"qq": 4, "mm": 12, "yy": 1}[found[1]]
            or found[2] < "1000"
        ):
            return []
        code = found[1][0].upper()
        first = pd.Period(f"{found[2]}-01", code) + (int(found[3] or 1) - 1)
        ends.append(first + int(f"{found[4] or ''}{found[5] or 0}"))
    if len(ends) > 2 or ends[0].freq != ends[-1].freq:
        return []
    return [str(period) for period in pd.period_range(ends[0], ends[-1])]


def _assigned_series(
    project: Project, statements: list[Passage], observables: list[str]
) -> dict[str, str | dict[str, float]]:
    """From lines such as `dd.OBS_X = d.X` and `dd.OBS_GAP(qq(2020,1)) = 0`: a formula, or values by date."""
    series: dict[str, str | dict[str, float]] = {}
    for place, statement in enumerate(statements):
        found = re.fullmatch(r"\w+\.(\w+)\s*(?:\((.*)\))?\s*=(?!=)\s*(.*?)\s*", statement.content, re.DOTALL)
        if not found or found[1] not in observables:
            continue
        name, when, value = found.groups()
        earlier, dates = series.get(name, {}), _dates(when, statements[:place]) if when else []
        if when is None and EMPTY_SERIES.fullmatch(value):
            series[name] = {}
        elif when is None and re.fullmatch(r"(?:[A-Za-z]\w*+\.[A-Za-z]\w*+|log|exp|[-+*/()\s0-9.])+", value):
            series[name] = " ".join(re.sub(r"\b[A-Za-z]\w*\.(?=[A-Za-z])", "", value).split())
        elif dates and NUMBER.fullmatch(value) and isinstance(earlier, dict):
            series[name] = earlier | dict.fromkeys(dates, float(value))
        else:
            project.unread.append(
                f"{project.place(statement)}: '{statement.source.text[:70]}'. See [data.series] and [data.values]."
            )
    return series


def _columns_for(name: str, prefix: str, formula: str | dict[str, float] | None) -> set[str]:
    if isinstance(formula, str):
        return set(re.findall(r"[A-Za-z]\w*", formula))
    return {name, name.removeprefix(prefix)} if formula is None else set()


def _data_file(
    project: Project, script: Path | None, model: Model, wanted: dict[str, set[str]]
) -> tuple[Path | None, pd.DataFrame | None]:
    """The table that the filter's script loads; or else the one with most observables that is no result."""

    def named(functions: str, argument: int) -> dict[Path | None, Path]:
        calls = [(path, call) for path, call, _ in project.calls(functions) if len(call.arguments) > argument]
        return {project.find(texts_in(call.arguments[argument]), path): path for path, call in calls}

    loaded = [
        project.find(texts_in(call.arguments[0]), path)
        for path, call, _ in project.calls(LOADS)
        if path == script
    ]
    saved = named(SAVES, 1)
    names = set().union(*wanted.values())
    tables = [path for path in project.tables if path.suffix.lower() not in (".json", ".toml")]
    # Reading a table is slow, so a glance at its words decides which are opened.
    glances = {path: words_in(path) for path in tables}
    tables.sort(key=lambda path: _promise(glances[path], names, model), reverse=True)
    best: tuple[tuple[object, ...], Path | None, pd.DataFrame | None] = ((), None, None)
    for path in list(dict.fromkeys(filter(None, [*loaded, *tables])))[:MOST_TABLES]:
        try:
            with without_notices():
                data = read_data(path)
        except InputError as failure:
            project.unread += [str(failure).splitlines()[0]] if path in loaded else []
            continue
        covered = sum(not columns.isdisjoint(data.columns) for columns in wanted.values())
        is_result = saved.get(path, path) == script or set(model.variables) <= set(data.columns)
        merit = (path in loaded, not is_result, covered, len(data))
        if covered and merit > best[0]:
            best = (merit, path, data)
    if best[1]:
        why = "the filter's script loads it" if best[1] in loaded else "it holds most of the observed series"
        project.guessed.append(f"The data are {project.short(best[1])}: {why}.")
    return best[1], best[2]


def _promise(words: set[str] | None, names: set[str], model: Model) -> tuple[bool, int]:
    """A table with all the model's variables is a result. A workbook, whose words are unknown, is worth a look."""
    if words is None:
        return True, 1
    return bool(words & names) and not words.issuperset(model.variables), len(words & names)


def _match_columns(
    project: Project,
    found: Filtering,
    observables: list[str],
    formulas: dict[str, str | dict[str, float]],
    columns: set[str],
) -> None:
    """Where the script builds the observables one by one, those that it leaves out have no data."""
    prefixed = []
    for name in observables:
        formula, bare = formulas.get(name), name.removeprefix(found.prefix)
        if formula is None and name in columns:
            continue
        if bare != name and bare in columns and name not in columns and (formula == bare or not formulas):
            prefixed.append(name)
        elif not formula:
            found.no_data.append(name)
        elif formula != name:
            found.series[name] = formula
    found.prefix = found.prefix if prefixed else ""
    if prefixed:
        project.guessed.append(f"{found.prefix}X is the data's column X, for {listed(prefixed, 6)}.")
    if found.series:
        project.guessed.append(
            f"These observables are made as in the script: {listed(list(found.series), 6)}."
        )
    if found.no_data:
        project.guessed.append(f"These observables have no data: {listed(found.no_data)}.")
