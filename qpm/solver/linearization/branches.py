"""Kinks as branches, and tapes in which each lead and lag has a value of its own."""

from collections.abc import Iterable, Sequence

import symengine

from qpm.language.symbols import Expression, Term, symbol, terms
from qpm.solver.linearization.tape import Tape, compile_tape

KINKS = (symengine.Abs, symengine.Max, symengine.Min, symengine.sign)


def without_kinks(expression: Expression) -> Expression:
    """Write abs, sign, max and min as branches, which can be differentiated. At a kink abs is flat."""
    kinks = expression.atoms(*KINKS)
    return expression.xreplace({kink: _branches(kink) for kink in kinks}) if kinks else expression


def _branches(kink: Expression) -> Expression:
    first, *others = (without_kinks(part) for part in kink.args)
    if isinstance(kink, symengine.Abs | symengine.sign):
        size = first if isinstance(kink, symengine.Abs) else 1
        return symengine.Piecewise((size, first > 0), (-size, first < 0), (0, True))
    for other in others:
        wins = first > other if isinstance(kink, symengine.Max) else first < other
        first = symengine.Piecewise((first, wins), (other, True))
    return first


def margins(expression: Expression) -> list[Expression]:
    """The quantities whose signs choose among an expression's branches, in a fixed order."""
    choices = without_kinks(expression).atoms(symengine.Piecewise)
    tests = [test for choice in choices for test in choice.args[1::2] if test.is_Relational]
    return sorted({test.args[0] - test.args[1] for test in tests}, key=str)


def terms_of(expressions: Iterable[Expression]) -> list[Term]:
    """Everything that these expressions mention, once each."""
    return list(dict.fromkeys(found for expression in expressions for found in terms(expression)))


def dated_tape(inputs: Sequence[Term], outputs: Sequence[Expression]) -> Tape:
    """The tape of `outputs` from the values of `inputs`, among which x and x(-1) are two."""
    labels = [f"{name}@{shift}" for name, shift in inputs]
    renamed = {symbol(*found): symengine.Symbol(label) for found, label in zip(inputs, labels, strict=True)}

    def relabelled(output: Expression) -> Expression:
        used = output.free_symbols
        return output.xreplace({found: renamed[found] for found in used}) if used else output

    return compile_tape(labels, [relabelled(output) for output in outputs])
