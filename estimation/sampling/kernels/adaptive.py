"""Independence moves (Tierney 1994) from a fitted proposal q, and local moves where q is too thin.

What decides an independence move is the weight w = posterior / q. Its proposals do not depend on the chain, so
they are evaluated hundreds at a time, and accepted with probability w' / w. After each comes, with a
probability a(w) that rises with the weight, a local move that leaves a(w) times the posterior invariant. It
soon frees a chain that would otherwise stick for about w steps. Where q fits badly, as it does in many
dimensions, a(w) is 1 and local moves do nearly all the work.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.basins import Basins
from estimation.sampling.kernels.hamiltonian import step_count
from estimation.sampling.kernels.local import Walkers
from estimation.target import Target

_HEAVY = 1.0  # how far above their median log weights begin to call for more local moves
_LEAST_LOCAL_EFFORT = 0.4  # of that spent on independence moves
_SMOOTH_ACCEPTANCE = 0.5
_KEPT_ENERGY = 0.72  # the mean acceptance at which Hamiltonian steps aim
_TAKEN = 0.35  # and that at which Crank-Nicolson steps aim
_MOST_AHEAD = 1.5  # times a block's steps, that a chain may make in order to fill the lanes
_HEAVY_MOVES = 0.02  # about the share of steps at which a heavy weight calls for a local move
_REMEMBERED = 4096  # log weights of independent draws
_PAIRED = 256
_REFILL = 64  # independent proposals
_DEAREST_GRADIENT = 10.0  # in evaluations, up to which Hamiltonian moves always win


@dataclass(frozen=True, eq=False)
class Adaptive:
    """A local move comes with probability `rate`, and more above the log weight `heavy`.

    It is Hamiltonian, unless there is a `small_step` for Crank-Nicolson moves. With `only_local`, independence
    moves serve only to change modes. The tuning follows the chains ever more slowly as the count of local
    `batches` grows (Roberts and Rosenthal 2007). `ahead` holds each chain's states that are not yet handed
    out, as rows of a point and its log density. `proposed` has the log weights of the latest independent draws.
    """

    basins: Basins
    only_local: bool = False
    rate: float = 1.0
    heavy: float = 0.0
    small_step: float | None = None
    batches: int = 0
    ahead: tuple[Array, ...] = ()
    proposed: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def tuned(cls, basins: Basins, target: Target, *, only_local: bool = False) -> Adaptive:
        is_dear = target.gradient_cost > _DEAREST_GRADIENT and not only_local
        return cls(basins, only_local, small_step=0.5 if is_dear else None)

    def chains(self, size: int) -> int:
        return 8

    def cost(self, target: Target) -> float:
        """About the evaluations that a step takes."""
        return 1 + min(_HEAVY_MOVES + 2 * self.rate, 1) * self._local_cost(target)

    def with_basins(self, basins: Basins) -> Adaptive:
        """The kernel with new fits, and its rule for local moves set from their pools."""
        pools = [basin.pool.thinned(256) for basin in basins.each[:1]]
        log_weights = pools[0].log_density - basins.log_density(pools[0].points)
        heavy = float(np.median(log_weights)) + _HEAVY
        return replace(self, basins=basins, heavy=heavy, proposed=np.empty(0), batches=self.batches // 2)

    def advance(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array, Adaptive]:
        """From points (chains, k): the next states (chains, steps, k), their log densities, and the next kernel."""
        made = self.ahead or [np.empty((0, target.size + 1))] * len(points)
        rows = [
            each[-1] if len(each) else row
            for each, row in zip(made, np.column_stack([points, log_density]), strict=True)
        ]
        present = np.array(rows)
        log_weights = present[:, -1] - self.basins.log_density(present[:, :-1])
        chains = [
            _Chain(row, weight, list(each))
            for row, weight, each in zip(rows, log_weights.tolist(), made, strict=True)
        ]
        proposed: list[Array] = [self.proposed]
        fresh = self._fresh(target, rng, sum(max(steps - len(each), 0) for each in made), proposed)
        kernel = self
        # Each chain goes on until it wants a local move; then all of those are made together.
        while waiting := [chain for chain in chains if self._walks_to_local_move(chain, fresh, steps)]:
            spare = [chain for chain in chains if chain not in waiting]
            waiting += [
                chain for chain in spare if self._walks_to_local_move(chain, fresh, _MOST_AHEAD * steps)
            ]
            kernel = kernel._moved_locally(waiting, target, rng)
        states = np.array([chain.path[:steps] for chain in chains])
        ahead = tuple(np.reshape(chain.path[steps:], (-1, target.size + 1)) for chain in chains)
        kernel = replace(kernel, ahead=ahead, proposed=np.concatenate(proposed)[-_REMEMBERED:])
        return states[..., :-1], states[..., -1], kernel._retuned(np.concatenate(states), target)

    @property
    def _is_only_hamiltonian(self) -> bool:
        return self.only_local and len(self.basins) == 1

    def _fresh(
        self, target: Target, rng: np.random.Generator, count: int, proposed: list[Array]
    ) -> Iterator[tuple[Array, float, float, float]]:
        """Independent proposals without end: a state, its log weight and two exponential random numbers."""
        while True:
            count = max(count, _REFILL)
            points, log_proposal = self.basins.sample(rng, count)
            values = np.full(count, -np.inf) if self._is_only_hamiltonian else target(points)
            if not self._is_only_hamiltonian:
                proposed.append(values - log_proposal)
            luck = rng.exponential(size=(2, count)).tolist()
            yield from zip(
                np.column_stack([points, values]), (values - log_proposal).tolist(), *luck, strict=True
            )
            count = _REFILL

    def _walks_to_local_move(
        self, chain: _Chain, fresh: Iterator[tuple[Array, float, float, float]], length: float
    ) -> bool:
        """Make independence moves until a local move is due, which gives True, or the path has this length."""
        log_rate = math.log(self.rate)
        while len(chain.path) < length:
            state, log_weight, first, second = next(fresh)
            if log_weight + first > chain.log_weight:
                chain.state, chain.log_weight = state, log_weight
            if second + log_rate + max(chain.log_weight - self.heavy, 0.0) > 0:
                return True
            chain.path.append(chain.state)
        return False

    def _log_rate(self, log_weights: Array) -> Array:
        return np.minimum(math.log(self.rate) + np.maximum(log_weights - self.heavy, 0.0), 0.0)

    def _moved_locally(self, chains: list[_Chain], target: Target, rng: np.random.Generator) -> Adaptive:
        """Complete these chains' step; returns the kernel with its step sizes tuned a little further."""
        states = np.array([chain.state for chain in chains])
        walkers = Walkers(target, self.basins, rng, states[:, :-1], states[:, -1], self._log_rate)
        walkers.jump()
        gain = min(len(chains) / 8, 2) / (1 + self.batches) ** 0.6
        if self.small_step is None:
            labels, kept = walkers.hamiltonian()
            basins = list(self.basins.each)
            for label in np.unique(labels):
                change = gain * (kept - _KEPT_ENERGY)[labels == label].sum() / len(chains)
                basins[label] = replace(basins[label], step=min(basins[label].step * math.exp(change), 1.8))
            kernel = replace(self, basins=Basins(tuple(basins)))
        else:
            change = gain * (walkers.crank_nicolson(self.small_step).mean() - _TAKEN)
            kernel = replace(self, small_step=min(self.small_step * math.exp(change), 0.8))
        states = np.column_stack([walkers.points, walkers.log_density])
        for chain, state, log_weight in zip(chains, states, walkers.log_weights.tolist(), strict=True):
            chain.state, chain.log_weight = state, log_weight
            chain.path.append(state)
        return replace(kernel, batches=self.batches + 1)

    def _local_cost(self, target: Target) -> float:
        if self.small_step is None:
            return step_count(self.basins.each[0]) * target.gradient_cost + 1
        return 1.0

    def _retuned(self, states: Array, target: Target) -> Adaptive:
        """Share the effort between the moves by the square of the independent draws that each gives for it."""
        if self.only_local or not len(self.proposed):
            return self
        states = states[:: -(-len(states) // _PAIRED)]
        log_weights = states[:, -1] - self.basins.log_density(states[:, :-1])
        # The chance of acceptance, over many pairs of a state and a proposal.
        accepted = np.exp(np.minimum(self.proposed[-_PAIRED:, None] - log_weights, 0)).mean() + 1e-4
        cost = self._local_cost(target)
        # Where few proposals are accepted, the weights vary so much that chains also stick for long.
        accepted *= min(accepted / _SMOOTH_ACCEPTANCE, 1)
        # A Hamiltonian move renews a point about as well as an independence move that is accepted.
        local = 1 / cost if self.small_step is None else _TAKEN * self.small_step**2
        effort = max((local / accepted) ** 2, _LEAST_LOCAL_EFFORT / (1 if self.small_step is None else 4))
        kernel = replace(
            self, rate=float(min(effort / cost, 1.0)), heavy=float(np.median(log_weights)) + _HEAVY
        )
        # Small steps diffuse: once they are small enough, gradients by differences pay after all.
        hamiltonian = 1 / (step_count(self.basins.each[0]) * target.gradient_cost)
        return replace(kernel, small_step=None) if local < hamiltonian / 2 and kernel.rate == 1 else kernel


@dataclass(eq=False)
class _Chain:
    """A `state` is a point followed by its log density."""

    state: Array
    log_weight: float
    path: list[Array]
