"""A model's terms as the columns of a system with one lead and one lag."""

import symengine

from qpm.language.symbols import Expression, Term, symbol


class Layout:
    """The auxiliary variables that bring every lead and lag within one period, and each term's column."""

    def __init__(self, variables: tuple[str, ...], shocks: tuple[str, ...], used: list[Term]) -> None:
        self.shocks = {name: index for index, name in enumerate(shocks)}
        self.auxiliary = list(
            dict.fromkeys(
                Term(name, step)
                for name, shift in used
                if shift
                for step in range(0, shift, 1 if shift > 0 else -1)
                if step or name in self.shocks
            )
        )
        every = [*(Term(name, 0) for name in variables), *self.auxiliary]
        self.place = {found: index for index, found in enumerate(every)}
        self.names = (*variables, *(str(symbol(*t)) if t.shift else f"{t.name}(0)" for t in self.auxiliary))
        self.constant = 3 * len(every) + len(shocks)

    def column(self, found: Term) -> int:
        size, shift = len(self.place), found.shift or 0
        if shift > 0:
            return self.place[Term(found.name, shift - 1)]
        if shift < 0:
            return 2 * size + self.place[Term(found.name, shift + 1)]
        return 3 * size + self.shocks[found.name] if found.name in self.shocks else size + self.place[found]

    def definitions(self) -> list[tuple[int, int, Expression]]:
        """The entries of one equation for each auxiliary variable: it equals the term it is named for."""
        one, size = symengine.Integer(1), len(self.place)
        return [
            entry
            for row, found in enumerate(self.auxiliary)
            for entry in ((row, size + self.place[found], one), (row, self.column(found), -one))
        ]
