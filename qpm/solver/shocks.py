"""Standard deviations and correlations, read from a model's parameters."""

from collections.abc import Sequence

import numpy as np

from qpm.errors import ModelError, SolutionError
from qpm.language.model import Model


class ShockSizes:
    """Where the sizes of some shocks or measurement errors are in a vector of parameter values."""

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        place = {key: index for index, key in enumerate(model.params)}
        order = {name: index for index, name in enumerate(names)}
        self.count = len(names)
        self.sized = np.array([order[name] for name in names if f"stderr {name}" in place], dtype=np.int64)
        self.places = np.array([place[f"stderr {names[index]}"] for index in self.sized], dtype=np.int64)
        pairs = {key: key[5:].split(", ") for key in place if key.startswith("corr ")}
        self.pairs = [
            (order[a], order[b], place[key]) for key, (a, b) in pairs.items() if {a, b} <= set(order)
        ]
        # Pairs whose covariance stays as the file gives it, so that their correlation moves with their sizes.
        held = {key: value for key, value in model.covariances.items() if set(pairs[key]) <= set(order)}
        self.fixed = [(order[pairs[key][0]], order[pairs[key][1]], value) for key, value in held.items()]

    def stderr(self, values: np.ndarray) -> np.ndarray:
        """(..., parameters) -> (..., names)."""
        stderr = np.zeros((*values.shape[:-1], self.count))
        stderr[..., self.sized] = values[..., self.places]
        return stderr

    def correlation(self, values: np.ndarray) -> np.ndarray:
        """(..., parameters) -> (..., names, names)."""
        correlation = np.zeros((*values.shape[:-1], 1, 1)) + np.eye(self.count)
        for first, second, place in self.pairs:
            correlation[..., first, second] = correlation[..., second, first] = values[..., place]
        for first, second, held in self.fixed:
            scale = self.stderr(values)[..., [first, second]].prod(axis=-1)
            with np.errstate(divide="ignore"):
                correlation[..., first, second] = correlation[..., second, first] = held / scale
        return correlation

    def possible(self, values: np.ndarray) -> np.ndarray:
        """Whether they make a covariance matrix."""
        stderr = values[..., self.places]
        fine = ((stderr >= 0) & (stderr < np.inf)).all(axis=-1)
        if self.pairs:
            correlation = np.nan_to_num(self.correlation(values), nan=2.0, posinf=2.0, neginf=2.0)
            fine &= np.linalg.eigvalsh(correlation)[..., 0] >= -1e-10
        return np.asarray(fine)


def shock_sizes(model: Model, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviations and the correlation matrix of these shocks or measurement errors."""
    sizes, values = ShockSizes(model, names), np.array(list(model.params.values()), dtype=float)
    stderr = sizes.stderr(values)
    for name, value in zip(names, stderr, strict=True):
        if value < 0 or value == np.inf:
            raise SolutionError(f"{model.name}: 'stderr {name}' is {value:g}; it must be zero or more.")
    if not sizes.possible(np.nan_to_num(values)):
        keys = list(model.params)
        listed = "; ".join(f"{keys[place]} = {values[place]:g}" for _, _, place in sizes.pairs)
        raise SolutionError(f"{model.name}: no random variables can have these correlations: {listed}.")
    return stderr, sizes.correlation(values)


def require_sizes(model: Model) -> None:
    """Raise unless every standard deviation and correlation has a value. Unit responses need none."""
    if unset := [key for key, value in model.params.items() if " " in key and np.isnan(value)]:
        lines = [f"  {key}: {model.unknown_because.get(key, 'it has no value')}" for key in unset]
        where = "Assign their std_" if model.language == "iris" else "Set them in a shocks block"
        remedy = f"{where}, or give them with params= or --params FILE."
        raise ModelError("\n".join([f"{model.name} needs these sizes of shocks:", *lines, remedy]))


def covariance(stderr: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """(..., n) and (..., n, n) -> (..., n, n)."""
    return stderr[..., :, None] * correlation * stderr[..., None, :]
