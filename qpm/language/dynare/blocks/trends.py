"""`trend_var` and deflators: equations written in growing levels, turned into stationary ones."""

from qpm.language.draft import Draft
from qpm.language.symbols import Expression, term
from qpm.language.syntax import arithmetic
from qpm.language.syntax.arithmetic import Value
from qpm.language.syntax.expressions import SymbolicBuilder, shifted
from qpm.language.syntax.parsing import Node
from qpm.language.syntax.text import Passage


class Trends:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.growth: dict[str, tuple[Expression, bool]] = {}  # each with whether it is in logs
        self.deflators: dict[str, tuple[Expression, bool]] = {}

    @property
    def dated(self) -> set[str]:
        return self.draft.dated | self.growth.keys() if self.growth else self.draft.dated

    def declare(self, names: list[str], growth: Node, passage: Passage, *, in_logs: bool) -> None:
        factor = SymbolicBuilder(passage, self.draft.dated, self.draft.parameters).expression(growth)
        for name in names:
            if name in self.draft.kinds:
                raise passage.error(f"'{name}' is already declared.", name)
            self.growth[str(name)] = (factor, in_logs)

    def deflate(self, names: list[str], deflator: Node, passage: Passage, *, in_logs: bool) -> None:
        expression = SymbolicBuilder(passage, self.dated, self.draft.parameters).expression(deflator)
        self.deflators |= dict.fromkeys(map(str, names), (expression, in_logs))

    def removed(self, side: Expression) -> Expression:
        """One side of an equation in the deflated variables, with today's trend as the unit."""
        if not self.growth and not self.deflators:
            return side
        for name, (deflator, in_logs) in reversed(self.deflators.items()):
            combine = arithmetic.add if in_logs else arithmetic.multiply
            side = side.xreplace({
                found: combine(found, shifted(deflator, term(found).shift, self.dated))
                for found in side.free_symbols
                if term(found).name == name and term(found).shift is not None
            })  # fmt: skip
        trends = [found for found in side.free_symbols if term(found).name in self.growth]
        return side.xreplace({found: arithmetic.lifted(self._relative(*term(found))) for found in trends})

    def _relative(self, name: str, shift: int | None) -> Value:
        """A trend `shift` periods ahead, against today's."""
        growth, in_logs = self.growth[name]
        level: Value = 0.0 if in_logs else 1.0
        for period in range(min(shift or 0, 0) + 1, max(shift or 0, 0) + 1):
            step = shifted(growth, period, self.draft.dated)
            if in_logs:
                level = arithmetic.add(level, step if period > 0 else arithmetic.negate(step))
            else:
                level = (arithmetic.multiply if period > 0 else arithmetic.divide)(level, step)
        return level
