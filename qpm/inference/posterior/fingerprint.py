"""A digest of everything that a posterior depends on, to tell whether stored work belongs to it."""

import hashlib
import json
import math
from functools import lru_cache

import pandas as pd

from priors.distributions import Prior
from qpm.inference.likelihood.binding import bind, counts_rows, own_first_row
from qpm.language.model import Equation, Model
from qpm.language.symbols import Expression


def fingerprint(model: Model, frame: pd.DataFrame) -> str:
    """Comments, long names, file names and the calibration of estimated parameters do not count.

    Checkpoints and posteriors hold this digest, so what goes into it is part of their formats.
    """
    estimated, options, parts = {entry.name for entry in model.estimated}, model.options, model_parts(model)
    content = [
        [equation_form(equation) for equation in model.equations],
        parts.pop("steady_state_model"),
        sorted((name, f"{value:.12g}") for name, value in model.params.items() if name not in estimated),
        [(entry.name, *prior_form(entry.prior)) for entry in model.estimated],
        parts.pop("observation_trends"),
        parts.pop("dated variances"),
        [options.first_obs, options.presample, options.prefilter, options.lik_init == 2, model.log_responses],
        parts.pop("planner_objective"),
        [list(frame.columns), str(frame.index[0]), [_text(value) for value in frame.to_numpy().ravel()]],
    ]
    # The rest counts only where it is used, so that stored digests of models without it stay valid.
    first_row = bind(model, frame).first_row
    if counts_rows(model) and first_row != own_first_row(model, frame.index):
        parts["row 1"] = first_row
    content += [[name, part] for name, part in parts.items() if part]
    return digest(content)


def model_parts(model: Model) -> dict[str, object]:
    """What bears on a posterior besides equations, values, priors and options, by its name in messages."""
    planner, steady = model.planner, model.steady
    planned = [sorted(steady.levels.items()), sorted(steady.growth.items()), steady.freed]
    return {
        "steady_state_model": [(name, _form(value)) for name, value in model.steady_state_model],
        "observation_trends": sorted(
            (name, _form(slope)) for name, slope in model.observation_trends.items()
        ),
        "dated variances": [
            (entry.shock, entry.period, _form(entry.stderr)) for entry in model.dated_stderrs
        ],
        "planner_objective": planner
        and [_form(planner.objective), _form(planner.discount), planner.instruments, planner.regime],
        "dated shock means": [(entry.shock, entry.period, _text(entry.mean)) for entry in model.dated_means],
        "restrictions": [
            (each.property, _text(each.lower), _text(each.upper)) for each in model.restrictions
        ],
        "covariances": sorted((name, _text(value)) for name, value in model.covariances.items()),
        "qz_criterium": _text(model.options.qz_criterium),
        "fixed steady states": planned if any(planned) else None,
    }


def equation_form(equation: Equation) -> str:
    """The same for equations that differ only in the order of their sums and products."""
    return _form(equation.residual) + ("" if equation.steady is None else _form(equation.steady))


def prior_form(prior: Prior) -> tuple[str, ...]:
    return (prior.family, *(_text(value) for value in (prior.mean, prior.sd, *prior.support)))


@lru_cache(maxsize=20_000)
def _form(expression: Expression) -> str:
    kind, parts = type(expression).__name__, [_form(part) for part in expression.args]
    if not parts:
        return f"{float(expression):.12g}" if kind in _NUMBERS else str(expression)
    return digest([kind, sorted(parts) if kind in _UNORDERED else parts])


_NUMBERS = {"Integer", "Zero", "One", "NegativeOne", "Half", "Rational", "RealDouble"}
_UNORDERED = {"Add", "Mul", "Max", "Min", "And", "Or"}


def _text(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else f"{value:.12g}"


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode("ascii")).hexdigest()
