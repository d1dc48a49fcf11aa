"""Running the macro directives of a file, to give plain lines that remember their origin."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from qpm.errors import ModelError, suggestion
from qpm.language import limits
from qpm.language.macro.evaluation import Environment, parse_macro
from qpm.language.macro.outline import Directive, outline
from qpm.language.macro.values import MacroError, MacroValue, converted, truth, written
from qpm.language.model import Source
from qpm.language.syntax.text import error_at, read_lines
from qpm.notices import notify

INTERPOLATION = re.compile(r"@\{([^{}]*)\}")
OPTIONS_LINE = re.compile(r"\s*//\s*--\+\s*options:([^+]*)\+--")


def expand(lines: Sequence[Source], folder: Path, defines: Mapping[str, object]) -> list[Source]:
    """The lines after macro expansion. `defines` win over the file's own @#define of the same names."""
    expander = _Expander(folder, defines)
    expander.run_file([*_options_as_directives(lines), *lines])
    for name in defines:
        if name not in expander.mentioned:
            hint = suggestion(name, expander.environment.variables.keys() - defines.keys())
            hint = hint or suggestion(name, expander.mentioned)
            raise ModelError(f"{lines[0].file} has no macro variable '{name}'.{hint}")
    return expander.output or [replace(lines[0], text="")]


def _options_as_directives(lines: Sequence[Source]) -> Iterator[Source]:
    """What -DNAME=VALUE and -IFOLDER say in a first line such as `// --+ options: -Dpeg=1 +--`."""
    first = next((line for line in lines if line.text.strip()), Source())
    options = OPTIONS_LINE.match(first.text)
    for letter, text in re.findall(r"(?<![^\s,])-([DI])([^\s,]+)", options[1] if options else ""):
        yield replace(first, text=f"@#define {text}" if letter == "D" else f'@#includepath "{text}"')


class _Expander:
    def __init__(self, folder: Path, defines: Mapping[str, object]) -> None:
        try:
            self.defines = {name: converted(value) for name, value in defines.items()}
        except MacroError as failure:
            raise ModelError(f"In defines: {failure}") from None
        self.environment = Environment()
        self.environment.variables.update(self.defines)
        self.folders = [folder]
        self.output: list[Source] = []
        self.mentioned: set[str] = set()
        self.characters = self.includes = self.include_depth = self.depth = 0

    def run_file(self, lines: Sequence[Source]) -> None:
        for line in lines:
            if "@" in line.text or line.text.endswith("\\\\"):
                self.mentioned.update(re.findall(r"\w+", line.text))
        self.run(outline(lines))

    def run(self, items: list[Source | Directive]) -> None:
        self.depth += 1
        for item in items:
            source = item if isinstance(item, Source) else item.source
            try:
                self.environment.spend(1)
                if self.depth > 2 * limits.MACRO_NESTING:
                    raise MacroError(f"directives nest deeper than the limit of {limits.MACRO_NESTING}.")
                self.emit(item) if isinstance(item, Source) else self.obey(item)
            except MacroError as failure:
                raise error_at(source, str(failure)) from None
            except RecursionError:
                raise error_at(source, "this macro value nests too deeply.") from None
        self.depth -= 1

    def emit(self, line: Source) -> None:
        self.count(len(line.text) + 1)
        if "@{" in line.text:
            line = replace(line, text=INTERPOLATION.sub(self.interpolate, line.text))
        self.output.append(line)

    def count(self, characters: int) -> None:
        self.characters += characters
        if self.characters > limits.EXPANDED_CHARACTERS:
            raise MacroError(
                f"the macros expand beyond the limit of {limits.EXPANDED_CHARACTERS:,} characters."
            )

    def interpolate(self, found: re.Match[str]) -> str:
        if re.match(r"\s*(//|%)", found.string):
            return found[0]
        text = written(self.value(found[1]))
        self.count(len(text) - len(found[0]) if len(text) > len(found[0]) else 0)
        return text

    def value(self, text: str) -> MacroValue:
        return self.environment.value(parse_macro(text, "expression"))

    def obey(self, directive: Directive) -> None:
        match directive.word:
            case "define":
                self.define(directive)
            case "if" | "ifdef" | "ifndef":
                branches = (directive, *directive.alternatives)
                self.run(next((branch.body for branch in branches if self.holds(branch)), []))
            case "for":
                for _ in self.environment.passes(parse_macro(directive.argument, "loop")):
                    self.run(directive.body)
            case "include":
                self.include(written(self.value(directive.argument)), Path(directive.source.file).parent)
            case "includepath":
                self.folders.append(self.folders[0] / written(self.value(directive.argument)))
            case "error":
                raise MacroError(f"the file stops itself: {written(self.value(directive.argument))}")

    def holds(self, branch: Directive) -> bool:
        try:
            self.environment.spend(1)
            if branch.word in ("ifdef", "ifndef"):
                name = parse_macro(branch.argument, "expression")
                if getattr(name, "type", "") != "NAME":
                    raise MacroError(f"@#{branch.word} takes one name.")
                return self.environment.defines(name) == (branch.word == "ifdef")
            return branch.word == "else" or truth(self.value(branch.argument))
        except MacroError as failure:
            raise error_at(branch.source, str(failure)) from None

    def define(self, directive: Directive) -> None:
        name, arguments, body = parse_macro(directive.argument, "define").children
        if arguments is not None:
            if body is None:
                raise MacroError("a macro function reads: @#define f(x) = expression")
            self.environment.functions[str(name)] = (list(map(str, arguments.children)), body)
            return
        value = True if body is None else self.environment.value(body)
        builds_on_itself = len(re.findall(rf"\b{name}\b", directive.argument.partition("//")[0])) > 1
        if name in self.defines and not builds_on_itself:
            if value != self.defines[name]:
                given = written(self.defines[name])
                notify(
                    f"{directive.source}: {name} is {given} as you gave it, not the file's {written(value)}."
                )
            value = self.defines[name]
        self.environment.variables[str(name)] = value

    def include(self, name: str, beside: Path) -> None:
        self.includes += 1
        if self.include_depth >= limits.INCLUDE_DEPTH:
            raise MacroError(
                f"includes nest deeper than the limit of {limits.INCLUDE_DEPTH}. Does a file include itself?"
            )
        if self.includes > limits.INCLUDES:
            raise MacroError(f"there are more includes than the limit of {limits.INCLUDES:,}.")
        places = [folder / name.replace("\\", "/") for folder in (*self.folders[:50], beside)]
        try:
            lines = read_lines(next((place for place in places if _is_file(place)), places[0]))
        except ModelError as failure:
            raise MacroError(f"cannot include {failure}") from None
        self.environment.spend(sum(1 + len(line.text) // 10 for line in lines))
        self.include_depth += 1
        self.run_file(lines)
        self.include_depth -= 1


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False
