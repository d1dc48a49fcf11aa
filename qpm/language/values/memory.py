"""What a MATLAB script holds while it is read: numbers, texts, structs and IRIS's model objects."""

import math
import re
from collections.abc import Mapping, Set
from dataclasses import dataclass

from qpm.language.draft import GROWTH, Draft
from qpm.language.dynare.matlab import Matlab, pieces
from qpm.language.dynare.workspace import Workspace
from qpm.language.syntax.text import Passage
from qpm.language.values.statements import STRING, call_in

IMAGINARY = re.compile(r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)[ij]\b")


@dataclass(frozen=True)
class ModelObject:
    """What a script says of an IRIS model besides its values, which are the fields of its name."""

    files: tuple[str, ...] = ()
    linear: bool | None = None
    grows: bool | None = None
    default_std: float | None = None
    structs: tuple[str, ...] = ()  # those that were assigned to it
    fixed: tuple[str, ...] = ()  # variables whose steady level is given
    fixed_growth: tuple[str, ...] = ()
    swaps: tuple[tuple[str, str], ...] = ()  # a variable that is fixed, and the parameter freed for it
    guesses: tuple[tuple[str, float], ...] = ()  # the freed parameters' values before that
    has_variants: bool = False  # several sets of values, of which the first is read
    solved: bool = False
    is_built: bool = False  # the script builds it, so its options are known


class Memory:
    """One workspace. A struct's fields are numbers with dotted names; NaN is a value that only MATLAB knows."""

    def __init__(self) -> None:
        self.workspace = Workspace(Draft("", "", {}))
        self.matlab = Matlab(self.workspace)
        self.numbers = self.workspace.constants
        self.texts: dict[str, list[str]] = {}
        self.objects: dict[str, ModelObject] = {}

    def fields(self, name: str) -> dict[str, float]:
        return {
            key[len(name) + 1 :]: value for key, value in self.numbers.items() if key.startswith(f"{name}.")
        }

    def names(self) -> Set[str]:
        return {key.partition(".")[0] for key in (*self.numbers, *self.texts, *self.objects)}

    def holds(self, name: str) -> bool:
        return name in self.numbers or name in self.texts or name in self.objects or bool(self.fields(name))

    def set(self, name: str, value: float, place: Passage) -> None:
        if self.workspace.runs is None and self.numbers.get(name) == value:
            return  # the same whether or not this branch runs
        self.workspace.set_constant(name, value, place)

    def set_fields(self, name: str, fields: Mapping[str, float], place: Passage) -> None:
        for field, value in fields.items():
            self.set(f"{name}.{field}", value, place)

    def lose(self, name: str, place: Passage) -> None:
        """From here on only MATLAB knows this name and its fields."""
        for key in (name, *(f"{name}.{field}" for field in self.fields(name))):
            self.set(key, math.nan, place)
        self.texts.pop(name, None)

    def remove(self, name: str, place: Passage) -> None:
        if self.workspace.runs is None:
            self.lose(name, place)
            return
        for key in (name, name + GROWTH, *(f"{name}.{field}" for field in self.fields(name))):
            self.numbers.pop(key, None)
        self.texts.pop(name, None)
        self.objects.pop(name, None)

    def copy(self, source: "Memory", name: str, target: str, place: Passage) -> None:
        """`target = name`, where the name may belong to another function's workspace."""
        fields, texts, model = source.fields(name), source.texts.get(name), source.objects.get(name)
        own = {
            target + ending: source.numbers[name + ending]
            for ending in ("", GROWTH)
            if name + ending in source.numbers
        }
        # A value that was lost keeps the line that lost it.
        lost_at = {
            field: source.workspace.constant_sources[f"{name}.{field}"]
            for field in fields
            if math.isnan(fields[field])
        }
        self.remove(target, place)
        for key, value in own.items():
            self.set(key, value, place)
        self.set_fields(target, fields, place)
        self.workspace.constant_sources.update({f"{target}.{field}": line for field, line in lost_at.items()})
        if texts is not None and self.workspace.runs:
            self.texts[target] = texts
        if model:
            self.objects[target] = model

    def store(self, name: str, formula: Passage) -> None:
        """`name = formula`, for a text, a number, or IRIS's `level + growth*1i`."""
        if (words := self.words(formula)) is not None:
            self.remove(name, formula)
            self.texts.update({name: words} if self.workspace.runs else {})
            return
        level, growth = self._complex(formula)
        owner = self.objects.get(name.rpartition(".")[0])
        if math.isnan(level) and owner and owner.has_variants:
            level = self.matlab.vector(formula)[0]
        self.texts.pop(name, None)
        if math.isnan(level):
            self.lose(name, formula)
        self.numbers.pop(name + GROWTH, None)
        self.set(name, level, formula)
        if growth is not None:
            self.set(name + GROWTH, growth, formula)

    def number(self, formula: Passage) -> float:
        numbers = self.matlab.vector(formula)
        return numbers[0] if len(numbers) == 1 else math.nan

    def _complex(self, formula: Passage) -> tuple[float, float | None]:
        call = call_in(formula.stripped())
        if call and call.function == "complex" and len(call.arguments) == 2:
            return self.number(call.arguments[0]), self.number(call.arguments[1])
        if not IMAGINARY.search(formula.content):
            return self.number(formula), None
        # A level with its growth is linear in the imaginary unit, so 0 and 1 in its place tell both.
        level, total, double = (
            self.number(Passage.of(IMAGINARY.sub(rf"(\1*{unit})", formula.content), "")) for unit in (0, 1, 2)
        )
        return (
            (level, total - level)
            if math.isclose(double - total, total - level, abs_tol=1e-9)
            else (math.nan, None)
        )

    def words(self, formula: Passage) -> list[str] | None:
        """The text, or the list of texts, that a formula gives; None if it is anything else."""
        formula = formula.stripped()
        content = formula.content
        if found := STRING.fullmatch(content):
            return [found[2] if found[1] is None else found[1].replace("''", "'")]
        if (start := STRING.match(content)) and (plus := re.match(r"\s*\+", content[start.end() :])):
            endings = self.words(formula.part(start.end() + plus.end())) if content.count("+") < 20 else None
            return [(start[2] or "") + ending for ending in endings] if endings and start[1] is None else None
        call = call_in(formula)
        if call and call.function == "fullfile":
            parts = [self.words(argument) or [] for argument in call.arguments]
            return ["/".join(part[0] for part in parts)] if all(len(part) == 1 for part in parts) else None
        if (call and call.function == "string.empty") or content == "{}":
            return []
        if column := re.fullmatch(r"(\w+)\(\s*:\s*,\s*([12])\s*\)", content):  # of a table of pairs
            pairs = self.texts.get(column[1])
            return pairs and pairs[int(column[2]) - 1 :: 2]
        if content[:1] + content[-1:] not in ("[]", "{}"):
            return self.texts.get(content)
        inside = formula.part(1, len(content) - 1)
        spaced = not re.sub(r"[\s,;]", "", STRING.sub("", inside.content))  # nothing but texts
        items = (
            [inside.part(*one.span()) for one in STRING.finditer(inside.content)]
            if spaced
            else pieces(inside)
        )
        lists = [self.words(item) if item.content[0] not in "[{" else None for item in items]
        if not lists or None in lists:
            return None
        words = [word for listing in lists for word in listing or ()]
        return ["".join(words)] if content[0] == "[" and '"' not in content else words  # ['a', 'b'] is 'ab'
