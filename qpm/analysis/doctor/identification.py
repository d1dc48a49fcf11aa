"""Local identification from the observables' means and spectral density (Qu and Tkachenko, 2012).

Gaussian data reveal a parameter only through these. With x_t = T x_{t-1} + R e_t and y_t = Z x_t + noise,

    f(w) = H(w) Q H(w)* + N,    H(w) = Z (I - T exp(-iw))^-1 R,

which is finite away from w = 0 under unit roots too. A direction in which the Jacobian of (means, f)
vanishes is one that no amount of data can resolve.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qpm.errors import ModelError
from qpm.language.model import Model
from qpm.language.syntax.arithmetic import evaluated
from qpm.solver.shocks import covariance, shock_sizes
from qpm.solver.solution import Solution
from qpm.solver.solve import solved

STEP = 1e-4  # of a parameter's scale
NO_EFFECT = 1e-8  # relative change in the features for a change of one scale in a parameter
COLLINEAR = 1e-6  # singular value, with columns of length 1
INVOLVED = 1e-3  # weight in a direction that the data cannot see


def frequencies(count: int) -> np.ndarray:
    """Points in (0, pi), closer together near zero, and off the seasonal frequencies."""
    return np.pi * ((np.arange(count) + 0.618) / count) ** 2 + 0.003


class _Responses:
    """A solution's frequency responses, each with the frequencies on its first axis."""

    def __init__(self, solution: Solution, at: np.ndarray) -> None:
        rows, transition = [solution.index(name) for name in solution.model.observables], solution.transition
        states, self.turns = np.flatnonzero(transition.any(axis=0)), np.exp(1j * at)[:, None, None]
        echo = transition[:, states] @ np.linalg.inv(
            self.turns * np.eye(len(states)) - transition[np.ix_(states, states)]
        )
        self.of_variables = solution.impact + echo @ solution.impact[states]  # to the shocks
        self.of_observables = self.of_variables[:, rows]  # H
        self.to_variables = np.tile(
            np.eye(len(transition), dtype=complex)[rows], (len(at), 1, 1)
        )  # the observables'
        self.to_variables[..., states] += echo[:, rows]


def spectral_density(solution: Solution, at: np.ndarray) -> np.ndarray:
    """f, of shape (frequencies, observables, observables), with the shocks at their usual sizes."""
    return _density(_Responses(solution, at).of_observables, solution)


def _density(gains: np.ndarray, solution: Solution) -> np.ndarray:
    noise = covariance(*shock_sizes(solution.model, solution.model.observables))
    return gains @ solution.covariance @ gains.conj().mT + noise


def tied_observables(solution: Solution) -> list[str]:
    """The observables in a combination that no shock moves; empty unless the model is stochastically singular."""
    density = spectral_density(solution, np.array([1.2345]))[0]
    sizes = np.sqrt(np.diag(density).real)
    sizes = np.where(sizes > 1e-12 * sizes.max(), sizes, np.inf)
    variances, directions = np.linalg.eigh(density / np.outer(sizes, sizes))
    weights = np.abs(directions[:, variances < 1e-12]).max(axis=1, initial=0.0)
    return [name for name, weight in zip(solution.model.observables, weights, strict=True) if weight > 1e-5]


def unidentified(model: Model, scales: Mapping[str, float]) -> dict[str, tuple[str, ...]]:
    """Each of these parameters that is not identified at the model's values, with those it is confounded with.

    `scales` gives each parameter's natural size. Raises `ModelError` if the model is unsolvable nearby.
    """
    names = list(scales)
    features = _Features(solved(model), max(24, 2 * len(names) // len(model.observables) ** 2))
    jacobian = np.column_stack(
        [_slope(features, model, name, STEP * scales[name]) * scales[name] for name in names]
    )
    lengths = np.linalg.norm(jacobian, axis=0)
    active = np.flatnonzero(lengths > NO_EFFECT * np.sqrt(len(jacobian)))
    result: dict[str, tuple[str, ...]] = {name: () for place, name in enumerate(names) if place not in active}
    if len(active):
        result |= _confounded(jacobian[:, active] / lengths[active], [names[place] for place in active])
    return {name: result[name] for name in names if name in result}


def _confounded(jacobian: np.ndarray, names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Parameters are confounded if the projection on the null space links them, which no choice of basis alters."""
    _, sizes, directions = np.linalg.svd(jacobian, full_matrices=False)
    null = directions[sizes < COLLINEAR]
    involved = np.flatnonzero(np.linalg.norm(null, axis=0) > INVOLVED)
    unit = null[:, involved] / np.linalg.norm(null[:, involved], axis=0)
    linked = np.abs(unit.T @ unit) > INVOLVED
    return {
        names[place]: tuple(names[other] for other in involved[linked[row]] if other != place)
        for row, place in enumerate(involved.tolist())
    }


def _slope(features: Callable[[Model], np.ndarray], model: Model, name: str, step: float) -> np.ndarray:
    """A central difference, or a one-sided one of the same order at the edge of the solvable region."""

    def at(steps: int) -> np.ndarray:
        return features(model.with_params({name: model.params[name] + steps * step}))

    for stencil in ({1: 0.5, -1: -0.5}, {0: 1.5, -1: -2.0, -2: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5}):
        try:
            change = np.sum([weight * at(steps) for steps, weight in stencil.items()], axis=0)
            return np.nan_to_num(change / step)
        except ModelError as error:
            failure = error
    raise failure


class _Features:
    """What the data reveal, as one real vector, each entry relative to its size at a base solution.

    H is taken to first order in the solution, by its exact derivative. So only the solution is differenced, and no
    system is solved again at each frequency.
    """

    def __init__(self, base: Solution, count: int) -> None:
        model = base.model
        self.base, self.responses = base, _Responses(base, frequencies(count))
        sizes = np.sqrt(np.einsum("wii->wi", _density(self.responses.of_observables, base)).real)
        self.sizes = np.where(sizes > 1e-12 * sizes.max(), sizes, 1.0)
        self.rows = [base.index(name) for name in model.observables]
        self.units = np.median(self.sizes, axis=0) + np.abs(np.nan_to_num(self._means(base)))
        self.dated = list(dict.fromkeys(entry.stderr for entry in model.dated_stderrs))

    def __call__(self, model: Model) -> np.ndarray:
        solution = solved(model)
        base, responses = self.base, self.responses
        onward = responses.to_variables
        change = onward @ (solution.impact - base.impact)
        change += onward @ (solution.transition - base.transition) @ responses.of_variables / responses.turns
        density = _density(responses.of_observables + change, solution) / (
            self.sizes[:, :, None] * self.sizes[:, None, :]
        )
        formulas = [*self.dated, *model.observation_trends.values()]
        others = [evaluated(formula, solution.model.params) for formula in formulas]
        return np.concatenate(
            [density.real.ravel(), density.imag.ravel(), *self._means(solution) / self.units, others]
        )

    def _means(self, solution: Solution) -> np.ndarray:
        """The observables' means and drifts, (2, observables)."""
        from kalman.start import unconditional

        if solution.model.options.prefilter:
            return np.zeros((2, len(self.rows)))
        start = unconditional(solution.transition, solution.intercept, np.zeros_like(solution.transition))
        free = start.diffuse
        drift = solution.intercept + solution.transition @ start.mean - start.mean
        # Only what the free levels cannot absorb tells: so of the means, and so of the drifts.
        means = _residual(start.mean[self.rows], free[self.rows])
        drifts = _residual(drift[self.rows], (solution.transition @ free - free)[self.rows])
        return np.array([means, drifts])


def _residual(vector: np.ndarray, basis: np.ndarray) -> np.ndarray:
    if not basis.size:
        return vector
    directions, sizes, _ = np.linalg.svd(basis, full_matrices=False)
    spanning = directions[:, sizes > 1e-7]
    return vector - spanning @ (spanning.T @ vector)
