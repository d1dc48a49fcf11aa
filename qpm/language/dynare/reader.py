"""Reading a .mod file from top to bottom, as Dynare does."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from qpm.errors import suggestion
from qpm.language.draft import PARAMETER, SHOCK, VARIABLE, Draft
from qpm.language.dynare import commands
from qpm.language.dynare.blocks import declarations, shocks, steady
from qpm.language.dynare.blocks.equations import Equations
from qpm.language.dynare.blocks.estimated import Estimated
from qpm.language.dynare.blocks.paths import Paths
from qpm.language.dynare.blocks.regimes import read_constraints
from qpm.language.dynare.blocks.restrictions import read_restrictions
from qpm.language.dynare.commands import Commands
from qpm.language.dynare.matlab import Matlab
from qpm.language.dynare.options import is_set, name_unknown, options_of
from qpm.language.dynare.scanner import Scanner
from qpm.language.dynare.vocabulary import (
    IDLE_BLOCKS,
    IDLE_COMMANDS,
    REFUSED,
    REFUSED_IN_PATHS,
    REFUSED_ON_DATA,
)
from qpm.language.dynare.workspace import Workspace
from qpm.language.iris.reporting import read_formulas
from qpm.language.macro.expansion import expand
from qpm.language.model import Source
from qpm.language.syntax.parsing import parse, unquoted
from qpm.language.syntax.text import Passage, Text

BLOCKS = {
    "model", "model_replace", "initval", "endval", "steady_state_model", "shocks", "heteroskedastic_shocks",
    "shock_groups", "estimated_params", "estimated_params_init", "estimated_params_bounds",
    "estimated_params_remove", "observation_trends", "occbin_constraints", "ramsey_constraints",
    "homotopy_setup", "histval", "mshocks", "irf_calibration", "moment_calibration", "epilogue",
}  # fmt: skip
OTHERS = {
    "planner_objective", "external_function", "model_remove", "verbatim", "load_params_and_steady_state",
    "initval_file", "histval_file", "periods", "smoother2histval",
}  # fmt: skip
KEYWORDS = (
    BLOCKS
    | OTHERS
    | declarations.WORDS
    | commands.WORDS
    | IDLE_BLOCKS
    | IDLE_COMMANDS
    | REFUSED
    | REFUSED_ON_DATA
    | REFUSED_IN_PATHS
)
UNKNOWN_BLOCK = re.compile(r"\w+\s*(?:\([^()]{0,200}\)\s*)?;\s*var\s+(\w+)\s*;")


def read_dynare(lines: Sequence[Source], draft: Draft, defines: Mapping[str, object]) -> None:
    """Fill in the draft from the lines of a .mod file."""
    _Reader(Scanner(Text(expand(lines, draft.folder, defines))), draft).read()


class _Reader:
    def __init__(self, scanner: Scanner, draft: Draft) -> None:
        self.scanner = scanner
        self.draft = draft
        self.workspace = Workspace(draft)
        self.matlab = Matlab(self.workspace)
        self.equations = Equations(draft, self.workspace)
        self.estimated = Estimated(self.workspace)
        self.paths = Paths(self.workspace)
        self.commands = Commands(self.workspace, self.paths)

    def read(self) -> None:
        scanner = self.scanner
        while (word := scanner.next_word()) is not None:
            assigned = scanner.ahead(r"\w+\s*(=|\.\w)")
            if word.lower() in KEYWORDS and not assigned:
                self.statement(word.lower(), scanner.statement())
            elif word in self.draft.kinds and not (self.workspace.solved_at and self.after_the_model(word)):
                self.assignment(word, scanner.statement())
            elif self.opens_unknown_block():
                opening = scanner.statement()
                self.refuse_misspelt_keyword(word, replace(opening, content=f"{word};"))
                self.pass_over(f"the block {word} is not known here and is not applied", opening)
            else:
                line = scanner.matlab_line()
                self.refuse_misspelt_keyword(word, line)
                self.matlab.read(line)
        self.finish()

    def after_the_model(self, word: str) -> bool:
        """Whether a line that starts with this declared name can pass for MATLAB."""
        return self.draft.kinds[word] != PARAMETER or not self.scanner.ahead(r"\w+\s*=")

    def finish(self) -> None:
        self.equations.finish()
        declarations.add_logarithms(self.draft, self.equations)
        self.commands.finish()
        self.matlab.finish()
        if self.commands.starts_by_estimating:
            self.estimated.complete_calibration()
        elif self.workspace.solved_at:  # as in Dynare, a size that is only estimated is zero until then
            self.draft.values = {key: 0.0 for key in self.draft.estimated if " " in key} | self.draft.values
        steady.read_steady_state_file(self.workspace)
        steady.take_steady_state(self.workspace)
        steady.note_overruled_values(self.workspace)
        steady.settle_nocheck(self.workspace)
        self.estimated.finish()
        self.paths.finish({name: self.draft.value(name) for name in self.draft.parameters})
        self.explain_misspelt_assignments()

    def assignment(self, word: str, passage: Passage) -> None:
        if re.match(r"\w+\.(prior|options|subsamples)\b", passage.content):
            self.draft.unsupported.append(f"{passage.source}: write this prior in estimated_params.")
            return
        if self.draft.kinds[word] != PARAMETER:
            raise passage.error(
                f"'{word}' is a {self.draft.kinds[word]}, and only parameters are assigned here. "
                "Equations go in the model block, and guesses in initval."
            )
        if self.workspace.solved_at:  # by now it may be any MATLAB
            self.matlab.set_parameter(word, passage.part(passage.content.index("=") + 1))
            return
        formula = parse(passage, "assignment").children[1]
        self.workspace.constants.pop(word, None)
        self.workspace.assign(word, *self.workspace.number(formula, passage), passage)

    def statement(self, word: str, passage: Passage) -> None:
        if word in commands.WORDS or word in IDLE_COMMANDS:
            self.refuse_run_on(passage)
        if word in declarations.WORDS:
            declarations.read_declaration(passage, self.draft, self.equations)
        elif word in commands.WORDS:
            self.commands.read(word, passage)
        elif word in BLOCKS:
            self.block(word, passage)
        elif word in REFUSED:
            raise passage.error(f"{word} is not supported.")
        elif word in REFUSED_IN_PATHS:
            self.pass_over(
                f"{word} (Dynare 7) is not supported, so the file's simulation cannot be run", passage
            )
        elif word in IDLE_BLOCKS | REFUSED_ON_DATA:
            list(self.scanner.entries(passage))
            if word in REFUSED_ON_DATA:
                self.draft.unsupported.append(f"{passage.source}: {word} is not supported.")
            elif word == "conditional_forecast_paths":
                self.draft.notices.append(
                    f"{passage.source}: {word} is not applied. Forecasts follow the data and a judgment file."
                )
        elif word in OTHERS:
            self.other(word, passage)

    def pass_over(self, why: str, opening: Passage) -> None:
        list(self.scanner.entries(opening))
        self.draft.notices.append(f"{opening.source}: {why}.")
        self.paths.refuse(opening.source, f"{why}.")

    def opens_unknown_block(self) -> bool:
        """Whether `word;` comes next and then `var e;` for a shock, which nothing but a block can hold."""
        found = UNKNOWN_BLOCK.match(self.scanner.text.content, self.scanner.position)
        return bool(found and self.draft.kinds.get(found[1]) == SHOCK)

    def refuse_run_on(self, command: Passage) -> None:
        """A command that lacks its semicolon must not swallow the next statement."""
        content = command.content
        for found in re.finditer(r"\n[ \t]*(\w+)([ \t]*=)?", content[:5000]):
            before, word = content[: found.start()].rstrip(), found[1]
            starts_one = bool(found[2]) if word in self.draft.kinds else word in KEYWORDS
            if starts_one and before.count("(") == before.count(")"):
                raise command.error("a semicolon seems to be missing at the end of this line.", len(before))

    def other(self, word: str, passage: Passage) -> None:
        if word == "planner_objective":
            self.commands.objective = self.equations.expression(passage.part(len(word)))
        elif word == "external_function":
            options, _ = options_of(passage)
            self.equations.external_functions.update(unquoted(value.content) for value in options.values())
        elif word == "model_remove":
            self.equations.remove(passage, with_variables=True)
        elif word == "verbatim":
            for line in self.scanner.verbatim():
                self.matlab.read(line)
        elif word in ("initval_file", "histval_file"):
            self.draft.notices.append(f"{passage.source}: {word} is not read.")
            self.paths.refuse(passage.source, f"{word} is not read. Give the values in {word[:-5]}.")
        elif word == "smoother2histval":
            self.paths.refuse(passage.source, "smoother2histval is not run. Forecast from the data instead.")
        elif word == "periods":
            count = re.search(r"[0-9]{1,6}", passage.content)
            self.paths.periods = int(count[0]) if count else 0
        elif not self.workspace.solved_at:
            steady.read_saved_values(passage, self.workspace)

    def block(self, word: str, opening: Passage) -> None:
        workspace, draft = self.workspace, self.draft
        if re.match(r"\w++\s*+(\([^()]*\))?+\s*+[\w\[#]", opening.content):
            raise opening.error(f"a semicolon is missing after '{word}'.")
        options = options_of(opening)[0] if word != "model_replace" else {}
        entries = self.scanner.entries(opening)
        name_unknown(word, options, draft)
        if word in ("shocks", "mshocks"):
            listing = list(entries)
            self.paths.read_shocks(word, listing, options)
            if word == "shocks" and options.keys().isdisjoint({"learnt_in", "surprise"}):
                shocks.read_shocks(listing, workspace, overwrite="overwrite" in options)
        elif "learnt_in" in options and options["learnt_in"].content != "1":
            list(entries)
            self.paths.refuse(opening.source, "a terminal condition that is learnt later is not supported.")
        elif word == "histval":
            self.paths.read_history(entries, opening)
        elif word in ("model", "model_replace"):
            self.commands.read_model_options(options)
            if word == "model_replace":
                self.equations.remove(opening, with_variables=False)
            self.equations.read(entries)
        elif word in ("initval", "endval"):
            self.paths.boundary(word, steady.read_initial_values(entries, workspace))
        elif word == "homotopy_setup":
            steady.read_homotopy(entries, workspace)
        elif word == "steady_state_model":
            steady.read_steady_state_model(entries, workspace)
        elif word == "heteroskedastic_shocks":
            shocks.read_dated_stderrs(list(entries), workspace, overwrite="overwrite" in options)
        elif word == "shock_groups":
            name = unquoted(options["name"].content) if "name" in options else "default"
            shocks.read_shock_groups(entries, draft, name=name)
        elif word.startswith("estimated_params"):
            self.estimated.read(word, entries, options)
        elif word == "observation_trends":
            for entry in entries:
                name, slope = parse(entry, "trend_entry").children
                draft.observation_trends[draft.declared(name, entry, VARIABLE)] = workspace.formula(
                    slope, entry
                )
        elif word.endswith("_calibration"):
            relative = "relative_irf" in options or is_set(workspace.options, "relative_irf")
            read_restrictions(word, entries, workspace, relative=relative)
        elif word == "epilogue":
            read_formulas((("", entry) for entry in entries), draft, {})
        elif word == "occbin_constraints":
            read_constraints(entries, draft, self.equations.expression)
        else:
            list(entries)
            draft.notices.append(
                f"{opening.source}: {word} are not imposed. You get the first-order solution of the "
                "reference regime."
            )
            self.paths.refuse(opening.source, f"{word} are not supported.")

    def refuse_misspelt_keyword(self, word: str, line: Passage) -> None:
        if self.workspace.solved_at or len(word) < 3:
            return
        rest = line.content[len(word) :]
        opens_block = re.fullmatch(r"\s*(\([\w\s,]*\)\s*)?;\s*", rest)
        lists_names = re.match(r"\s+[A-Za-z][\w\s,]*(;|$|\$|\()", rest)
        candidates = BLOCKS if opens_block else declarations.WORDS if lists_names else ()
        if nearest := get_close_matches(word.lower(), candidates, n=1, cutoff=0.8):
            raise line.error(f"'{word}' is not a statement. Did you mean '{nearest[0]}'?", 0)

    def explain_misspelt_assignments(self) -> None:
        """A parameter may have been assigned under a misspelt name, which reads as a constant."""
        draft, workspace = self.draft, self.workspace
        idle = list(workspace.constants.keys() - workspace.used_constants)[:200]
        unset = [name for name in draft.names(PARAMETER) if math.isnan(draft.value(name))]
        for name in [name for name in unset if name not in draft.unknown_because][:200]:
            if name in workspace.constants:
                where = workspace.constant_sources[name]
                early = where.line < draft.declarations[name].line
                draft.unknown_because[name] = (
                    f"assigned at {where}, before it is declared"
                    if early
                    else f"set only in MATLAB, at {where}"
                )
            elif workspace.loader:
                draft.unknown_because[name] = "never assigned, unless by MATLAB code, which is not run"
            elif hint := suggestion(name, idle):
                near = hint.split("'")[1]
                where = workspace.constant_sources[near]
                draft.unknown_because[name] = f"never assigned; is '{near}' at {where} a misspelling of it?"
