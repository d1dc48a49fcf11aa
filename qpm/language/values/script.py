"""Following a MATLAB script of parameter values, without running it.

Assignments, structs, `load`, `return`, and calls of the project's own scripts and functions are followed.
Where a line changes a value in a way that only MATLAB could tell, the earlier value does not stand.
"""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from qpm.errors import InputError
from qpm.language import limits
from qpm.language.dynare.matlab import HARMLESS, SET_PARAMETER, WRITES_PARAMETERS
from qpm.language.model import Source
from qpm.language.syntax.text import Passage
from qpm.language.values import objects
from qpm.language.values.documents import document_values, mat_scalars
from qpm.language.values.memory import Memory, ModelObject
from qpm.language.values.statements import STRING, TARGETS, Body, Call, bodies, call_in

QUIET = HARMLESS | {
    "break", "continue", "clearvars", "hold", "grid", "mkdir", "rmpath", "keyboard", "pause", "drawnow",
    "irisstartup", "iris", "legend", "persistent", "axis", "shg", "home", "echo",
}  # fmt: skip
# `p.(name) = ...`, `p(2).a = ...` and `p.a(2) = ...`
INDEXED = re.compile(r"([A-Za-z]\w*(?:\.\w+)*)(\.?)\s*[({](.*?)[)}][\w.(){}]*\s*=(?!=)", re.DOTALL)


class Scripts:
    """Reads scripts one after another in one workspace, as MATLAB would run them."""

    def __init__(self, switches: Mapping[str, object]) -> None:
        self.memory = Memory()
        self.switches = switches
        self.used_switches: set[str] = set()
        self.outputs: list[str] = []  # of the last file, if it is a function
        # Lines that may have changed fields that we cannot name: the start of those names, and the line.
        self.doubts: list[tuple[str, Source]] = []
        self.folders: list[Path] = []
        self.calling: list[Path] = []
        self.steps = 0
        self.files: dict[Path, list[Body]] = {}
        self.saved: dict[str, Memory] = {}  # what `save` has put in each .mat file, by the file's stem

    def read(self, path: Path) -> None:
        self.folders.insert(0, path.parent)
        main, *others = bodies(path)
        self.outputs = main.heading.outputs if main.heading else []
        for statement in [*(main.heading.arguments if main.heading else ()), *main.statements]:
            for name in (
                self.switches.keys() & set(re.findall(r"\w+", statement.content)) - self.used_switches
            ):
                self._define(name, statement)
        self._run(main, _by_name(others), self.memory, path)

    def _define(self, name: str, place: Passage) -> None:
        """`defines` stand for what the script takes from its caller."""
        value = self.switches[name]
        self.used_switches.add(name)
        if isinstance(value, int | float):
            self.memory.set(name, float(value), place)
        elif isinstance(value, str):
            self.memory.texts[name] = [value]

    def _run(self, body: Body, local: Mapping[str, Body], memory: Memory, path: Path) -> None:
        branches, taken = memory.workspace.branches, memory.matlab.taken
        depth = len(branches)
        self.calling.append(path)
        for statement in body.statements:
            self.steps += 1
            if self.steps > limits.STATEMENTS:
                raise statement.error(f"there are more statements than the limit of {limits.STATEMENTS:,}.")
            word = re.split(r"\W", statement.content, maxsplit=1)[0]
            if memory.matlab.control(word, statement.part(len(word))) or memory.workspace.runs is False:
                continue
            if word == "return" and False not in branches[depth:] and None not in branches[depth:]:
                break
            if word == "return":  # it may or may not be reached, and so may all that follows
                branches.insert(depth, None)
                taken.insert(depth, None)
            else:
                self._statement(word, statement, local, memory)
        del branches[depth:], taken[depth:]
        self.calling.pop()

    def _statement(self, word: str, statement: Passage, local: Mapping[str, Body], memory: Memory) -> None:
        content = statement.content
        targets, call = TARGETS.match(content), call_in(statement)
        if found := SET_PARAMETER.match(content):
            memory.store(found[1], statement.part(*found.span(2)))
        elif WRITES_PARAMETERS.search(content) or word in ("eval", "evalin", "assignin"):
            self._doubt("", statement)
        elif not targets and word in ("load", "save", "addpath", "clear", "clearvars", "run"):
            self._command(word, call, statement, memory)
        elif call and self._call(call, statement, local, memory):
            return
        elif targets and targets["one"]:
            memory.store(targets["one"], statement.part(targets.end()))
        elif targets:
            for name in re.findall(r"[A-Za-z][\w.]*", targets["several"]):
                memory.lose(name, statement)
        elif indexed := INDEXED.match(content[:1000]):
            self._indexed(indexed, statement, memory)
        elif call and content.strip() == call.function and word not in QUIET and not memory.holds(word):
            self._doubt("", statement)  # a script that is not to be found

    def _doubt(self, start: str, place: Passage) -> None:
        at_stake = self.memory.objects or any(map(math.isfinite, self.memory.numbers.values()))
        if at_stake or len(self.calling) > 1:
            self.doubts.append((start, place.source))

    def _indexed(self, found: re.Match[str], statement: Passage, memory: Memory) -> None:
        name, is_field, index = found[1], bool(found[2]), statement.part(*found.span(3))
        if not is_field:
            memory.lose(name, statement)
        elif field := memory.words(index):
            plain = not statement.content[found.end(3) + 1 : found.end() - 1].strip()
            memory.store(
                f"{name}.{field[0]}", statement.part(found.end()) if plain else Passage.of("NaN", "")
            )
        elif name in memory.objects or any(map(math.isfinite, memory.fields(name).values())):
            self._doubt(_start_of(index), statement)

    def _command(self, word: str, call: Call | None, statement: Passage, memory: Memory) -> None:
        """A function that may be written either way: `load('a.mat', 'p')` or `load a.mat p`."""
        if call and call.arguments:
            words = [(memory.words(argument) or [""])[0] for argument in call.arguments]
        else:
            words = [one.strip("'\"") for one in statement.content.split()[1:]]
        names = [one for one in words if not one.startswith("-")]
        if word == "addpath":
            self.folders += [self.folders[0] / name.replace("\\", "/") for name in names if name]
        elif word == "load":
            self._load(names or ["matlab"], "", statement, memory)
        elif word == "save" and names and memory.workspace.runs:
            file = self.saved[Path(names[0]).stem] = Memory()
            for name in names[1:] or memory.names():
                file.copy(memory, name, name, statement)
        elif word == "run":
            if not self._follow(Call([], (*names, "")[0].removesuffix(".m"), []), statement, {}, memory):
                self._doubt("", statement)
        elif "-except" not in words:
            everything = memory.names() - self.switches.keys()
            for name in names if names and names != ["all"] else everything:
                memory.remove(name, statement)

    def _load(self, names: list[str], into: str, statement: Passage, memory: Memory) -> None:
        file, *wanted = names
        if saved := self.saved.get(Path(file).stem):
            for name in wanted or saved.names():
                memory.copy(saved, name, f"{into}.{name}" if into else name, statement)
            return
        path = self._find(file if "." in Path(file).name else f"{file}.mat")
        try:
            values = mat_scalars(path) if path else None
        except InputError:
            values = None
        # What a file holds is known only if it can be read, and then not the inside of MATLAB's objects.
        present = memory.names() - self.switches.keys()
        held = present if values is None else {key.partition(".")[0] for key in values}
        for name in [into] if into else wanted or held:
            memory.lose(name, statement)
        for key, value in (values or {}).items():
            if not wanted or key.partition(".")[0] in wanted:
                memory.numbers.pop(into or key.partition(".")[0], None)
                memory.set(f"{into}.{key}" if into else key, value, statement)

    def _call(self, call: Call, statement: Passage, local: Mapping[str, Body], memory: Memory) -> bool:
        """Carry out a call, or a copy of a name. Returns False if it is none that we know."""
        owner, _, method = call.function.rpartition(".")
        if (
            method in objects.KEEPING and memory.holds(owner) and not memory.holds(call.function)
        ):  # m.solve() is solve(m)
            call = Call(call.outputs, method, [Passage.of(owner, ""), *call.arguments])
        target = (*call.outputs, "")[0]
        first = call.arguments[0].content.strip() if call.arguments else ""
        if memory.holds(call.function) and not call.arguments:
            if target:
                memory.copy(memory, call.function, target, statement)
        elif target and call.arguments and call.function in objects.BUILDING:
            objects.build(memory, call, statement)
        elif target and call.function in objects.KEEPING and re.fullmatch(r"[A-Za-z][\w.]*", first):
            self._on_model(call, first, statement, memory)
        elif (
            target
            and call.function == "byAttributes"
            and call.arguments
            and (labels := memory.words(call.arguments[-1]))
        ):
            memory.remove(target, statement)
            memory.texts[target] = (
                labels  # ":tunes" stands for the names that bear it, until the model is read
            )
        elif target and call.function == "struct":
            fields = objects.struct_fields(
                memory, statement.part(statement.content.index("struct", len(target)))
            )
            memory.remove(target, statement)
            memory.set_fields(target, fields, statement)
        elif target and call.function == "load" and call.arguments:
            self._load([(memory.words(one) or [""])[0] for one in call.arguments], target, statement, memory)
        elif target and call.function == "jsondecode" and (path := self._json_file(call, memory)):
            memory.remove(target, statement)
            memory.set_fields(target, document_values(path, only_numbers=False), statement)
        elif not self._follow(call, statement, local, memory):
            if target != first or target not in memory.objects or call.function in ("stdscale", "rescaleStd"):
                return False
            self._doubt("", statement)  # most functions that hand a model back leave its values alone
        return True

    def _json_file(self, call: Call, memory: Memory) -> Path | None:
        inner = call_in(call.arguments[0]) if call.arguments else None
        names = memory.words(inner.arguments[0]) if inner and inner.arguments else None
        return self._find(names[0]) if names else None

    def _on_model(self, call: Call, given: str, statement: Passage, memory: Memory) -> None:
        name, *others = call.outputs
        for other in others:
            memory.lose(other, statement)
        if call.function in ("chksstate", "checkSteady") or (
            call.function.endswith("ilter") and name != given
        ):
            memory.lose(name, statement)
            return
        memory.objects.setdefault(given, ModelObject())
        memory.copy(memory, given, name, statement)
        understood = True
        if call.function == "assign":
            understood = objects.assign(memory, name, call, statement)
        elif call.function in ("steady", "sstate"):
            understood = objects.steady(memory, name, call.options(1), statement)
        elif call.function == "alter":
            memory.objects[name] = replace(memory.objects[name], has_variants=True)
        elif call.function == "solve":
            memory.objects[name] = replace(memory.objects[name], solved=True)
        if not understood:
            self._doubt(
                _start_of(call.arguments[1]) if call.function == "assign" and call.arguments[2:] else "",
                statement,
            )

    def _follow(self, call: Call, statement: Passage, local: Mapping[str, Body], memory: Memory) -> bool:
        """Read a script or a function of the project's own, if there is one of that name."""
        *packages, name = call.function.split(".") if "/" not in call.function else [call.function]
        if call.function in local:
            path, main = self.calling[-1], local[call.function]
        elif found := self._find("".join(f"+{package}/" for package in packages) + f"{name}.m"):
            if found not in self.files:
                self.files[found] = bodies(found)
            path, (main, *others) = found, self.files[found]
            local = _by_name(others)
        else:
            return False
        if len(self.calling) >= limits.INCLUDE_DEPTH or self.calling.count(path) > 3:
            return False
        if main.heading is None:
            self._run(main, local, memory, path)
            return True
        if not call.outputs:  # a function changes only what it hands back
            return True
        inner = Memory()
        inner.set("nargin", float(len(call.arguments)), statement)
        for own, argument in zip(main.heading.arguments, call.arguments, strict=False):
            if memory.holds(argument.content.strip()):
                inner.copy(memory, argument.content.strip(), own.content.strip(), statement)
            elif not argument.content.strip().isidentifier() or argument.content.strip() in ("true", "false"):
                inner.set(own.content.strip(), memory.number(argument), statement)
        doubts = len(self.doubts)
        self._run(main, local, inner, path)
        returned = dict(zip(call.outputs, main.heading.outputs, strict=False))
        for target in call.outputs:
            if inner.holds(returned.get(target, "")):
                memory.copy(inner, returned[target], target, statement)
            else:
                memory.lose(target, statement)
        if not any(map(memory.fields, call.outputs)):  # it hands back no values, so it can have changed none
            del self.doubts[doubts:]
        return True

    def _find(self, name: str) -> Path | None:
        paths = (folder / name.replace("\\", "/") for folder in self.folders)
        return next((path for path in paths if os.path.isfile(path)), None)  # noqa: PTH113


def _by_name(functions: list[Body]) -> dict[str, Body]:
    return {body.heading.function: body for body in functions if body.heading}


def _start_of(name: Passage) -> str:
    """How a name that MATLAB puts together must begin: "std_" for `['std_', shock]`."""
    opening = re.match(r"\s*(?:\[|sprintf\(|strcat\()?\s*", name.content)
    text = STRING.match(name.content, opening.end() if opening else 0)
    return re.split(r"\W", text[1] or text[2] or "")[0] if text else ""
