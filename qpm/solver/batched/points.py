"""From draws of some parameters to the points at which a model's coefficients are read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kalman.batched.tracing import Array, Traced, derived, pull_back, value_of
from qpm.errors import ModelError
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.solver.batched.verdicts import PASSED, UNDECIDED, UNREACHED
from qpm.solver.linearization.continuation import Continuation
from qpm.solver.linearization.derivatives import ACCEPTED, differentiate
from qpm.solver.linearization.search import rates_of_growth
from qpm.solver.linearization.steady_state import given_point, linearization_point


class SteadyPoints:
    """Each draw's parameters and steady state. `model` has a steady state at its own parameters, `known` if given.

    If it `declines`, only `solve` can tell which steady state a draw has.
    """

    def __init__(self, model: Model, names: Sequence[str], known: np.ndarray | None = None) -> None:
        self.model, self.names = model, tuple(names)
        self.derivatives = derivatives = differentiate(model)
        self.varied = np.array([derivatives.inputs.index(name) for name in names], dtype=np.int64)
        self.base, self.continuation = given_point(model), None
        # A file's block gives no rates of growth, and a root may be one at these parameters alone.
        self.declines = bool(derivatives.growing) and (
            not derivatives.searches or differentiate(self._nearby(1e-3)) is not derivatives
        )
        with without_notices():
            self.known = linearization_point(model) if known is None else known
        if derivatives.searches:
            self.continuation = Continuation(derivatives, self.known, derivatives.assigned(self.base))
            self.base[self.continuation.held] = self.known[self.continuation.held]
            if self.continuation.one_of_many and not self.declines:
                self.declines = not (self._agrees(1e-3) and self._agrees(-1e-2))

    def __call__(self, theta: Array) -> tuple[Array, np.ndarray]:
        """Points (draws, inputs), which are traced if `theta` is, and a verdict on each."""
        values = np.repeat(self.base[None], len(theta), axis=0)
        values[:, self.varied] = value_of(theta)
        points = derived(values, (theta, lambda slope: slope[:, self.varied]))
        if self.model.steady_state_model:
            points = self.derivatives.assigned(points)
        if self.declines:
            return points, np.full(len(theta), UNDECIDED)
        if self.continuation:
            return self._followed(points, self.continuation)
        if self.derivatives.linear or self.model.nocheck:
            return points, np.full(len(theta), PASSED)
        return points, np.where(self._at_rest(value_of(points)), PASSED, UNDECIDED)

    def guided(self, draw: np.ndarray) -> Model | None:
        """The model at a draw, with its steady state for guesses so that `solve` has no search to make.

        None if that steady state cannot be reached.
        """
        model = self.model.with_params(dict(zip(self.names, draw, strict=True)))
        if self.declines or not self.continuation:
            return model
        with np.errstate(all="ignore"):
            (point,), (verdict,) = self(draw[None])
        if verdict != PASSED:
            return None if verdict == UNREACHED else model
        found = dict(zip(self.derivatives.inputs, point.tolist(), strict=True))
        rates = dict(zip(model.variables, rates_of_growth(self.derivatives, point).tolist(), strict=True))
        return replace(
            model,
            params={**model.params, **{name: found[name] for name in model.steady.freed}},
            initial_values={**model.initial_values, **{name: found[name] for name in model.variables}},
            initial_growth={name: rates[name] for name in self.derivatives.growing},
        )

    def _at_rest(self, points: np.ndarray) -> np.ndarray:
        residuals = self.derivatives.static(points)[:, : self.derivatives.static_count]
        return np.abs(residuals).max(axis=1) <= ACCEPTED

    def _followed(self, guesses: Array, continuation: Continuation) -> tuple[Array, np.ndarray]:
        points, reached = value_of(guesses).copy(), np.zeros(len(guesses), dtype=bool)
        if self.model.steady_state_model and not self.model.steady.freed:
            reached = self._at_rest(points)  # the block leaves out only what needs no search
        points[~reached], reached[~reached] = continuation(points[~reached])

        def pull(slope: np.ndarray) -> np.ndarray:
            at_rest = Traced(points)
            pull_back([(self.derivatives.static(at_rest), continuation.multipliers(points, slope))])
            total = slope + at_rest.slope
            total[:, continuation.moving] = 0.0
            return total

        # Under nocheck, `solve` takes the nearest point that it finds.
        failure = UNDECIDED if self.model.nocheck else UNREACHED
        return derived(points, (guesses, pull)), np.where(reached, PASSED, failure)

    def _nearby(self, share: float) -> Model:
        """The model with each varied parameter moved by up to this share."""
        moves = 1 + share * np.random.default_rng(0).uniform(0.5, 1, len(self.names))
        return self.model.with_params(dict(zip(self.names, self.base[self.varied] * moves, strict=True)))

    def _agrees(self, share: float) -> bool:
        """Whether `solve` picks the same one of many steady states, at other parameters."""
        model, curved = self._nearby(share), self.derivatives.unknowns[self.derivatives.curved]
        try:
            with without_notices(), np.errstate(all="ignore"):
                expected, (points, verdicts) = (
                    linearization_point(model),
                    self(given_point(model)[None, self.varied]),
                )
        except ModelError:
            return False
        return verdicts[0] == PASSED and np.allclose(
            points[0, curved], expected[curved], rtol=1e-8, atol=1e-10
        )
