"""A digest of everything that a posterior depends on, to tell whether stored work belongs to it."""

import hashlib
import json
import math

import pandas as pd

from qpm.language.model import Model
from qpm.language.symbols import Expression


def fingerprint(model: Model, frame: pd.DataFrame) -> str:
    """Comments, long names, file names and the calibration of estimated parameters do not count.

    Checkpoints and posteriors hold this digest, so what goes into it is part of their formats.
    """
    known: dict[Expression, str] = {}

    def form(expression: Expression) -> str:
        if expression not in known:
            kind, parts = type(expression).__name__, [form(part) for part in expression.args]
            if not parts:
                known[expression] = f"{float(expression):.12g}" if kind in _NUMBERS else str(expression)
            else:
                known[expression] = _digest([kind, sorted(parts) if kind in _UNORDERED else parts])
        return known[expression]

    estimated, options, planner = {entry.name for entry in model.estimated}, model.options, model.planner
    priors = [(entry.name, entry.prior) for entry in model.estimated]
    return _digest(
        [
            [form(e.residual) + ("" if e.steady is None else form(e.steady)) for e in model.equations],
            [(name, form(value)) for name, value in model.steady_state_model],
            sorted((name, f"{value:.12g}") for name, value in model.params.items() if name not in estimated),
            [(name, p.family, *(_text(value) for value in (p.mean, p.sd, *p.support))) for name, p in priors],
            sorted((name, form(value)) for name, value in model.observation_trends.items()),
            [(entry.shock, entry.period, form(entry.stderr)) for entry in model.dated_stderrs],
            [
                options.first_obs,
                options.presample,
                options.prefilter,
                options.lik_init == 2,
                model.log_responses,
            ],
            planner
            and [form(planner.objective), form(planner.discount), planner.instruments, planner.regime],
            [list(frame.columns), str(frame.index[0]), [_text(value) for value in frame.to_numpy().ravel()]],
        ]
    )


_NUMBERS = {"Integer", "Zero", "One", "NegativeOne", "Half", "Rational", "RealDouble"}
_UNORDERED = {"Add", "Mul", "Max", "Min", "And", "Or"}


def _text(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else f"{value:.12g}"


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode("ascii")).hexdigest()
