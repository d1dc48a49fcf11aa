"""Lines of MATLAB in a .mod file. None is run: we read scalar constants and note what the rest sets."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from qpm.errors import ModelError
from qpm.language import limits
from qpm.language.completeness import listed, mentioned
from qpm.language.draft import PARAMETER
from qpm.language.dynare.options import LASTING, OTHER_LIKELIHOODS, is_idle
from qpm.language.dynare.scanner import Scanner
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import Source
from qpm.language.syntax.parsing import parse
from qpm.language.syntax.text import Passage, Text, read_lines

OPENING = {"if", "for", "parfor", "while", "switch", "try", "unwind_protect"}
CLOSING = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "end_unwind_protect"}
HARMLESS = {
    "addpath", "case", "catch", "cd", "clc", "clear", "close", "diary", "disp", "error", "figure", "format",
    "fprintf", "global", "otherwise", "rng", "save", "set_dynare_seed", "tic", "title", "toc", "warning",
}  # fmt: skip
ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*(\(.*?\)|\{.*?\})?\s*=(?!=)", re.DOTALL)
SET_PARAMETER = re.compile(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)\s*$""", re.DOTALL)
WRITES_PARAMETERS = re.compile(r"set_param_value|M_\.params\s*(\([^=]{0,200}\)\s*)?=(?!=)")
# What MATLAB code may set behind the back of the statements, and so change the answer.
DECISIVE = re.compile(r"M_\.(Sigma_e|H|Correlation_matrix\w*)|(estim_params_|bayestopt_)\..*")


def pieces(line: Passage) -> Iterator[Passage]:
    """The statements on one line of MATLAB."""
    depth = start = 0
    for mark in re.finditer(r"""(?<![\w)\]}.'])'[^']*'|"[^"]*"|[][(){};,]|\Z""", line.content):
        depth += (mark[0] in ("(", "[", "{")) - (mark[0] in (")", "]", "}"))
        if not mark[0] or (depth <= 0 and mark[0] in ";,"):
            piece = line.content[start : mark.start()]
            if piece.strip():
                yield line.part(mark.start() - len(piece.lstrip()), mark.start())
            start = mark.end()


def script_lines(path: Path) -> Iterator[Passage]:
    """The lines of a .m file, less its block comments."""
    lines, depth = [], 0
    for line in read_lines(path):
        mark = line.text.strip()
        depth += mark == "%{"
        lines.append(replace(line, text="") if depth or mark.startswith("#") else line)
        depth -= mark == "%}" and depth > 0
    scanner = Scanner(Text(lines))
    while scanner.next_word() is not None:
        yield scanner.matlab_line()


class Matlab:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.draft = workspace.draft
        self.count = 0
        self.scripts: set[Path] = set()
        self.skipped: list[Source] = []
        self.taken: list[bool | None] = []  # for each open `if`: has a branch run?
        self.overwriter: Source | None = None  # a line that sets parameters, we cannot tell which
        self.overwrites_up_to: int | None = None
        self.loop: re.Match[str] | None = None  # the counter and the end of the last `for i = 1:33`
        self.values_before_overwriter: dict[str, float] = {}

    def read(self, line: Passage) -> None:
        statements = list(islice(pieces(line), limits.STATEMENTS + 1))
        self.count += len(statements)
        if self.count > limits.STATEMENTS:
            raise line.error(f"there are more statements than the limit of {limits.STATEMENTS:,}.")
        understood = [self._piece(piece) for piece in statements]
        if not all(understood):
            self.skipped.append(line.source)

    def _piece(self, piece: Passage) -> bool:
        word = re.split(r"\W", piece.content, maxsplit=1)[0]
        if self.control(word, piece.part(len(word))) or self.workspace.runs is False:
            return False
        if found := SET_PARAMETER.match(piece.content):
            return self.set_parameter(found[1], piece.part(*found.span(2)))
        if WRITES_PARAMETERS.search(piece.content):
            self._write_parameters(piece)
        elif found := ASSIGNMENT.match(piece.content[:1000]):
            return self._assign(found[1], bool(found[2]), piece.part(found.end()), piece)
        elif found := re.match(r"\[([^]=]*)\]\s*=", piece.content):
            for name in re.findall(r"[A-Za-z][\w.]*", found[1]):
                self.workspace.set_constant(name, math.nan, piece)
        elif word[:1].isalpha() and word not in HARMLESS:
            self.workspace.loader = piece.source
            self._look_into(word, piece)
        return False

    def _look_into(self, word: str, call: Passage) -> None:
        """A script beside the model may set parameters, which then have no value that we can trust."""
        named = re.match(r"run\W+(\w+)", call.content)
        path = self.draft.folder / f"{named[1] if named else word}.m"
        if self.workspace.solved_at or path in self.scripts or not os.path.isfile(path):  # noqa: PTH113
            return
        self.scripts.add(path)
        for line in script_lines(path):
            names = self.draft.parameters.intersection(
                re.findall(r"set_param_value\W+(\w+)['\"]", line.content)
            )
            for name in names:
                self.workspace.assign(name, math.nan, f"MATLAB code at {line.source} would set it", call)
            if not names and WRITES_PARAMETERS.search(line.content):
                self._write_parameters(call)

    def _number(self, formula: Passage) -> float:
        try:
            return self.workspace.number(parse(formula, "expression"), formula, in_matlab=True)[0]
        except ModelError:
            return math.nan

    def control(self, word: str, rest: Passage) -> bool:
        """Follow a statement that opens, divides or closes a block. Returns False for any other."""
        branches = self.workspace.branches
        if word in OPENING:
            if len(branches) > 100:
                raise rest.error("MATLAB conditions and loops nest deeper than the limit of 100.")
            branches.append(self._holds(rest) if word == "if" else None)
            self.taken.append(branches[-1])
            if word == "for":
                self.loop = re.fullmatch(r"\s*(\w+)\s*=\s*1\s*:\s*([0-9]{1,6})\s*", rest.content)
            if counter := re.match(r"[\s(]*+(\w+)\s*=(?!=)", rest.content):
                self.workspace.set_constant(counter[1], math.nan, rest)
        elif word in ("else", "elseif") and branches:
            holds = True if word == "else" else self._holds(rest)
            before = self.taken[-1]
            branches[-1] = False if before or holds is False else None if before is None else holds
            self.taken[-1] = True if before or holds else None if None in (before, holds) else False
        elif word in CLOSING:
            del branches[-1:], self.taken[-1:]
        else:
            return False
        if word != "else" or rest.content.strip():
            self._unread_assignments(rest)
        if word in OPENING and re.search(r"\send\s*$", rest.content):
            del branches[-1:], self.taken[-1:]
        return True

    def _unread_assignments(self, rest: Passage) -> None:
        """Whatever is assigned on the line of an `if`, with no comma before it, is in doubt."""
        for name in re.findall(r"\b([A-Za-z]\w*+)\s*=(?!=)", rest.content):
            self.workspace.set_constant(name, math.nan, rest)
        if WRITES_PARAMETERS.search(rest.content):
            self._write_parameters(rest)

    def _holds(self, condition: Passage) -> bool | None:
        value = self._number(condition)
        return None if math.isnan(value) else bool(value)

    def _assign(self, name: str, indexed: bool, formula: Passage, statement: Passage) -> bool:
        early = not self.workspace.solved_at
        if name in self.draft.parameters and early:
            self.workspace.set_constant(name, math.nan if indexed else self._number(formula), formula)
            self.draft.notices.append(
                f"{formula.source}: this does not set the parameter '{name}', here or in Dynare, because the "
                "line is MATLAB code. Put the assignment on a line of its own."
            )
        elif name.startswith("options_."):
            return self._set_option(
                name.split(".")[1].lower(), name.count(".") > 1 or indexed, formula.stripped()
            )
        elif name in ("oo_.endo_simul", "oo_.exo_simul", "oo_.steady_state", "oo_.exo_steady_state"):
            self.workspace.path_faults.append(f"{formula.source}: MATLAB code sets {name}, and is not run.")
        elif DECISIVE.fullmatch(name) and early:
            self.draft.notices.append(
                f"{formula.source}: MATLAB code sets {name}, which is not followed. Results may differ "
                "from Dynare's; say it in a shocks block or in estimated_params."
            )
        elif DECISIVE.fullmatch(name):
            self.workspace.late_changes[name] = formula.source
        elif name.startswith(("M_.", "oo_.")):
            return False
        else:
            numbers = [math.nan] if indexed else self.vector(formula)
            value = numbers[0] if len(numbers) == 1 else math.nan
            # An array is worked out only if a path of shocks asks for it. A part needs the rest to be known.
            is_array = (
                math.isnan(value) and self.workspace.runs and (not indexed or name in self.workspace.arrays)
            )
            recipe = self.workspace.recipe(statement) if is_array else ""
            self.workspace.set_constant(name, value, formula)
            if recipe:
                self.workspace.arrays[name] = recipe
            return not any(map(math.isnan, numbers))
        return False

    def _set_option(self, name: str, in_part: bool, formula: Passage) -> bool:
        """`options_.name = formula` counts as that option of every later command."""
        value = self._number(formula)
        if is_idle(name) or (name, value) == ("order", 1):
            return True
        is_plain = not math.isnan(value) or re.fullmatch(r"'[^']*'|\[\s*\]|NaN", formula.content)
        if name in LASTING | OTHER_LIKELIHOODS and is_plain and self.workspace.runs and not in_part:
            # The value is kept as it is now, whatever becomes of the constants in its formula.
            self.workspace.options[name] = (
                formula if math.isnan(value) else replace(formula, content=f"{value:.17g}")
            )
            return True
        self.workspace.unread_options.append(
            f"{formula.source}: MATLAB code sets options_.{name}, which is not followed. Results may differ "
            "from Dynare's; say it in a command's options."
        )
        return False

    def vector(self, formula: Passage) -> list[float]:
        """The numbers in `[1, 2, 3]`, `[1; 2]'` or `[0.5]`, or the one number of a plain formula."""
        listing = re.fullmatch(r"\s*\[([^][]+)\]'?\s*", formula.content)
        if not listing:
            return [self._number(formula)]
        inside = formula.part(*listing.span(1))
        # Within brackets a space parts two numbers, unless an operator has a space on its other side too.
        items = re.finditer(r"(?:\([^()]*\)|\s*[*/^]\s*|\s*[-+]\s+|[^\s,;])+", inside.content)
        return [self._number(inside.part(*item.span())) for item in items] or [math.nan]

    def set_parameter(self, name: str, formula: Passage) -> bool:
        if name not in self.draft.parameters:
            return False
        value = self._number(formula)
        if formula.content.strip() == name and self.workspace.loader and name not in self.workspace.constants:
            value = math.nan  # MATLAB's copy has been loaded from elsewhere
        self.workspace.constants.pop(name, None)
        self.workspace.assign(name, value, f"MATLAB code at {formula.source} would set it", formula)
        return not math.isnan(value) and not self.workspace.solved_at

    def _write_parameters(self, piece: Passage) -> None:
        names = self.draft.names(PARAMETER)
        one = re.match(r"M_\.params\s*\(\s*(\d{1,6})\s*\)\s*=", piece.content)
        named = re.match(r"M_\.params\s*\(\s*str\w+\(([^=]*)\)\s*\)\s*=", piece.content)
        quoted = [name for name in re.findall(r"'(\w+)'", named[1] if named else "") if name in names]
        if one and 1 <= int(one[1]) <= len(names):
            self.set_parameter(names[int(one[1]) - 1], piece.part(one.end()))
        elif named and len(quoted) == 1:
            self.set_parameter(quoted[0], piece.part(named.end()))
        elif not self.workspace.solved_at:
            in_loop = self.workspace.branches and self.loop and f"M_.params({self.loop[1]})" in piece.content
            self.overwrites_up_to = (
                int(self.loop[2]) if self.loop and in_loop and not self.overwriter else None
            )
            self.overwriter = piece.source
            self.values_before_overwriter = dict(self.draft.values)
        else:
            self.workspace.late_changes["M_.params"] = piece.source

    def finish(self) -> None:
        if self.overwriter:
            self._doubt_parameters(self.overwriter)
        if self.skipped:
            places = [str(line.line) if line.file == self.draft.file else str(line) for line in self.skipped]
            self.draft.notices.append(
                f"{self.draft.file}: skipped {len(places)} line(s) of MATLAB, which is never run "
                f"(line {listed(places, 5)})."
            )

    def _spares(self, names: list[str]) -> bool:
        """Whether the overwriting line is in a loop over M_.params(i) that stops short of these."""
        order = self.draft.names(PARAMETER)
        return self.overwrites_up_to is not None and min(map(order.index, names)) >= self.overwrites_up_to

    def _doubt_parameters(self, line: Source) -> None:
        """The line is taken to set the parameters that lack a value; if none does, it may have set any."""
        draft, because = self.draft, f"MATLAB code at {line} would set it"
        used = mentioned(equation.residual for equation in draft.equations) & draft.parameters
        unset = [name for name in used if math.isnan(draft.values.get(name, math.nan))]
        before = self.values_before_overwriter
        kept = [name for name in before if name in used - draft.given.keys() and name not in unset]
        kept = [name for name in kept if draft.values[name] == before[name]]
        for name in unset or ([] if draft.given else kept):
            draft.assign(name, math.nan, because)
        if kept and (unset or draft.given) and not self._spares(kept):
            draft.notices.append(
                f"{line}: MATLAB code may also change {listed(kept)}; the file's values stand."
            )
