"""What a file says of a deterministic simulation: its two ends, its history and its shocks."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from qpm.errors import ModelError
from qpm.language import limits
from qpm.language.draft import SHOCK, VARIABLE
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import Boundary, ShockValue, Simulation, Source
from qpm.language.syntax.parsing import Node, parse
from qpm.language.syntax.text import Passage

SETUPS = {"perfect_foresight_setup", "perfect_foresight_with_expectation_errors_setup", "occbin_setup"}
SOLVERS = {
    "simul",
    "perfect_foresight_solver",
    "perfect_foresight_with_expectation_errors_solver",
    "occbin_solver",
}
OCCBIN_PERIODS = 100  # Dynare's default for simul_periods
HISTORY_ENTRY = re.compile(r"(\w+)\s*\(\s*([-+]?\s*[0-9]{1,4})\s*\)\s*=")


class Paths:
    """Follows the statements up to the first solver, and leaves that simulation in the draft."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.draft = workspace.draft
        self.initial = Boundary()
        self.terminal: Boundary | None = None
        self.history: dict[tuple[str, int], float] | None = None
        self.shocks: dict[tuple[str, int, int], float] = {}  # by shock, period, and when it is learnt
        self.surprises: dict[tuple[str, int, int], float] = {}  # OccBin's
        self.periods = 0
        self.options: set[str] = set()
        self.set_up: Simulation | None = None
        self.unused: dict[str, Source] = {}  # what only a simulation would use

    @property
    def closed(self) -> bool:
        """Whether statements no longer bear on the first simulation."""
        return self.draft.simulation is not None or self.workspace.runs is False

    def refuse(self, source: Source, why: str) -> None:
        if not self.closed:
            self.workspace.path_faults.append(f"{source}: {why}")

    def boundary(self, block: str, values: Mapping[str, float]) -> None:
        """Take in the values of an `initval` or `endval` block."""
        if self.closed:
            return
        is_terminal = block == "endval" or self.terminal is not None  # the two blocks write the same vector
        before = (self.terminal or Boundary()) if is_terminal else self.initial
        kept = dict(before.values)
        if before.steady:  # the variables that this block leaves out stay where `steady` put them
            kept |= {name: self.workspace.levels.get(name, math.nan) for name in self.draft.names(VARIABLE)}
        if is_terminal:
            self.terminal = Boundary({**kept, **values})
        else:
            self.initial = Boundary({**kept, **values})

    def steady(self) -> None:
        """`steady` turns the latest block into guesses, at the parameters that are in force."""
        if self.closed:
            return
        latest = self.terminal or self.initial
        shocks = {
            name: self.workspace.levels[name]
            for name in self.draft.names(SHOCK)
            if name in self.workspace.levels
        }
        guesses = {name: value for name, value in latest.values.items() if math.isfinite(value)}
        solved = Boundary(guesses | shocks, steady=True, params=self.workspace.in_force())
        if self.terminal is None:
            self.initial = solved
        else:
            self.terminal = solved

    def read_history(self, entries: Iterable[Passage], opening: Passage) -> None:
        history = {}
        for entry in entries:
            found = HISTORY_ENTRY.match(entry.content)
            if not found or int(found[2].replace(" ", "")) > 0:
                raise entry.error("an entry of histval reads: name(0) = value; with 0, -1 and so on.")
            name = self.draft.declared(found[1], entry, VARIABLE, SHOCK)
            formula = entry.part(found.end())
            history[name, int(found[2].replace(" ", ""))] = self._number(
                parse(formula, "expression"), formula
            )
        if not self.closed:
            self.history = history
            self.unused.setdefault("histval is not applied", opening.source)

    def read_shocks(self, block: str, entries: Sequence[Passage], options: Mapping[str, Passage]) -> None:
        """The triples `var e; periods 1:4, 6; values 0.1, 0.2;` among the entries of a block."""
        if self.closed:
            return
        store = self.surprises if "surprise" in options else self.shocks
        learnt_in = options["learnt_in"].content if "learnt_in" in options else "1"
        if "relative_to_initval" in options and entries:
            self.refuse(entries[0].source, "the option relative_to_initval is not supported.")
        if "overwrite" in options:
            for key in [key for key in store if "surprise" in options or str(key[2]) == learnt_in]:
                del store[key]
        for place, when in enumerate(entries):
            if not re.match(r"periods\b", when.content, re.IGNORECASE):
                continue
            subject = re.fullmatch(r"var\s+(\w+)\s*", entries[place - 1].content, re.IGNORECASE)
            if not subject or place + 1 == len(entries):
                raise when.error("write var e; periods 1:4, 6; and then values, one for each range.")
            shock = self.draft.declared(subject[1], entries[place - 1], SHOCK)
            self.unused.setdefault("paths of shocks are not simulated", when.source)
            if not re.fullmatch(r"[1-9][0-9]{0,5}", learnt_in):
                self.refuse(when.source, "learnt_in is read as a period counted from 1, not as a date.")
                continue
            kind, path = self._path(when, entries[place + 1])
            for period, value in path.items():
                key = (shock, period, period if "surprise" in options else int(learnt_in))
                store[key] = self._combined("multiply" if block == "mshocks" else kind, key, value)

    def _combined(self, kind: str, key: tuple[str, int, int], value: float) -> float:
        """`add` and `multiply` act on what was last expected for that period."""
        if kind == "values":
            return value
        expected = {
            other[2]: old for other, old in self.shocks.items() if other[:2] == key[:2] and other[2] <= key[2]
        }
        before = expected[max(expected)] if expected else self.workspace.levels.get(key[0], 0.0)
        return before + value if kind == "add" else before * value

    def _path(self, when: Passage, amounts: Passage) -> tuple[str, dict[int, float]]:
        try:
            (_, *ranges), (kind, *formulas) = (parse(one, "list_entry").children for one in (when, amounts))
        except ModelError:  # MATLAB's own syntax, which bears on nothing but the path
            self.refuse(amounts.source, "these periods or values need MATLAB.")
            return "values", {}
        if kind.lower() not in ("values", "add", "multiply") or len(formulas) != len(ranges):
            raise amounts.error("write values, with one for each period or range of periods.")
        path: dict[int, float] = {}
        for span, formula in zip(ranges, formulas, strict=True):
            ends = re.fullmatch(r"([0-9]{1,6})(?:\s*:\s*([0-9]{1,6}))?", str(span))
            periods = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
            if not periods or periods[0] < 1 or periods[-1] > limits.DATED_PERIODS:
                self.refuse(when.source, f"periods are read as counts from 1 to {limits.DATED_PERIODS:,}.")
                continue
            vector = self.workspace.array(formula) if isinstance(formula, str) else None
            if vector and len(vector) == 1:
                vector = vector * len(periods)
            if vector and len(vector) != len(periods):
                raise amounts.error(f"'{formula}' has {len(vector)} values for {len(periods)} periods.")
            path.update(zip(periods, vector or [self._number(formula, amounts)] * len(periods), strict=True))
        return kind.lower(), path

    def _number(self, formula: Node, passage: Passage) -> float:
        try:
            value, because = self.workspace.number(formula, passage)
        except ModelError as failure:
            value, because = math.nan, str(failure).splitlines()[0].partition(": ")[2].rstrip(".")
        if not math.isfinite(value):
            self.refuse(passage.source, f"a value of the simulation is unknown: {because}.")
        return value

    def command(self, word: str, options: Mapping[str, Passage], passage: Passage) -> None:
        """A command that sets up a simulation, or solves it, or both."""
        if self.draft.simulation is not None and word in SOLVERS:
            self.draft.notices.append(
                f"{self.draft.simulation.source}: of the file's simulations, this first one is read."
            )
        if self.closed:
            return
        length = options.get("simul_periods") or options.get("periods")
        self.periods = (
            int(length.content) if length and re.fullmatch(r"[0-9]{1,9}", length.content) else self.periods
        )
        self.options |= options.keys()
        if "datafile" in options:
            self.refuse(
                passage.source, "a simulation's datafile is not read. Give its values in shocks and histval."
            )
        if "endval_steady" in options:
            self.steady()
        if word in SETUPS or self.set_up is None:
            self.set_up = self._simulation(word, passage.source)
        if word in SOLVERS:
            periods = self.periods or (OCCBIN_PERIODS if word == "occbin_solver" else 0)
            if not periods:
                self.refuse(
                    passage.source, "the number of periods is not given; write periods=200 or the like."
                )
            self.draft.simulation = replace(
                self.set_up,
                command=word,
                periods=periods,
                options=frozenset(self.options),
                params=self.workspace.in_force(),
                unsupported=tuple(dict.fromkeys(self.workspace.path_faults)),
                source=passage.source,
            )

    def _simulation(self, word: str, here: Source) -> Simulation:
        occbin = word.startswith("occbin")
        if occbin or self.draft.steady_state_model:  # Dynare then works out the steady state unasked
            self.steady()
        if self.history is not None and self.terminal is not None:
            self.refuse(here, "histval and endval cannot be used together, here or in Dynare.")
        for end in filter(None, (self.initial, self.terminal)):
            if unknown := [name for name, value in end.values.items() if not math.isfinite(value)]:
                self.refuse(
                    here, f"the value of '{unknown[0]}' in initval or endval needs MATLAB or a solver."
                )
        known = self.surprises if occbin else self.shocks
        shocks = tuple(
            ShockValue(shock, period, value, learnt_in)
            for (shock, period, learnt_in), value in known.items()
            if learnt_in == 1 or occbin or "expectation_errors" in word
        )
        return Simulation(word, self.periods, self.initial, self.terminal, self.history, shocks, source=here)

    def finish(self, params: Mapping[str, float]) -> None:
        """Keep, of the parameters that were in force at each moment, those that differ from the model's."""

        def differing(then: Mapping[str, float]) -> dict[str, float]:
            return {
                name: value for name, value in then.items() if math.isfinite(value) and value != params[name]
            }

        def settled(end: Boundary) -> Boundary:
            return replace(end, params=differing(end.params))

        if self.set_up and self.draft.simulation is None:
            self.draft.notices.append(
                f"{self.set_up.source}: {self.set_up.command} is not run: no solver follows it."
            )
        elif found := self.draft.simulation:
            self.draft.simulation = replace(
                found,
                initial=settled(found.initial),
                terminal=found.terminal and settled(found.terminal),
                params=differing(found.params),
            )
        else:
            self.draft.notices += [
                f"{where}: {what}, because the file asks for no deterministic simulation. Forecasts follow "
                "the data and a judgment file."
                for what, where in self.unused.items()
            ]
