"""The search for a posterior's peaks: independent rounds of climbs, until one finds nothing new."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.modes.climbing import Peak, climb, curvature
from estimation.modes.starts import nearby, remote, rivals, scattered
from estimation.target import NoFiniteDensityError, Target, UnboundedError

MOST_PEAKS = 24  # beyond these, the search gives up
_MOST_ROUNDS = 32
_MOST_UNSEEN, _LEAST_UNSEEN = 0.0065, 0.0004  # shares of starts, in few dimensions and in very many
_MANY_DIMENSIONS = 30
_CLIMBERS = 16  # a round: a peak that draws a fifth of them is missed twice running once in 1,300 searches
_NEGLIGIBLE = 8.0  # in log mass below the best. Laplace's estimate of it can be off by several units.
_NOTABLE = 5.0  # a peak within this much of the best has its rivals tried, and is news to the search
_HOPELESS = 30.0  # in log density below the best: more than a larger volume could make up for
_SAME_PEAK = 4.0  # squared standard deviations
_LEAST_VALLEY = 0.5  # in log density: peaks with less between them are one
_LEAST_CURVATURE = 0.5  # the prior's is about 1 in these coordinates
_MOST_ON_EDGES = 3
_VANISHED = 3e-4  # of a scale's prior median


@dataclass(frozen=True, eq=False)
class Search:
    """The `peaks` that may hold mass, heaviest first, and whether each has had its rivals `tried`.

    The searches have `agreed` once a round from new starts has found no notable peak that was not known,
    and the climbs so far have been many for the number of peaks.
    """

    peaks: tuple[Peak, ...] = ()
    tried: tuple[bool, ...] = ()
    rounds: int = 0
    agreed: bool = False

    @property
    def is_over(self) -> bool:
        return self.agreed or self.rounds >= _MOST_ROUNDS or len(self.peaks) > MOST_PEAKS


def find_peaks(target: Target, rng: np.random.Generator) -> Search:
    """A whole search."""
    search = Search()
    while not search.is_over:
        search = searched(search, target, rng)
    return search


def begun_at(target: Target, starts: Array, spreads: Array) -> Search:
    """A search whose first round climbs from where mass is known to lie."""
    peaks = _with_new([], target, _climbed(target, starts, spreads, []))
    return Search(tuple(peaks), (False,) * len(peaks), rounds=int(bool(peaks)))


def with_climbs_from(search: Search, target: Target, starts: Array) -> Search:
    """A finished search, with any further peaks above these points."""
    peaks = _with_new(list(search.peaks), target, _climbed(target, starts, None, list(search.peaks)))
    return replace(search, peaks=tuple(peaks), tried=(True,) * len(peaks))


def searched(search: Search, target: Target, rng: np.random.Generator) -> Search:
    """One more round: climbs from all over the prior, and from the rivals of peaks that are new."""
    known = list(search.peaks)
    starts = scattered(target, rng, _CLIMBERS // 2 if known else _CLIMBERS)
    if known:
        starts = np.vstack([starts, remote(target, rng, known, _CLIMBERS // 2)])
    if search.rounds == 0 and np.isfinite(target(target.start[None])[0]):
        starts = np.vstack([target.start, starts[: _CLIMBERS - 1]])
    if not len(starts) and not known:
        raise NoFiniteDensityError
    tried = [peak for peak, done in zip(known, search.tried, strict=True) if done]
    untried = [peak for peak in _notable(known) if peak not in tried]
    peaks = _with_new(known, target, _climbed(target, starts, None, known) if len(starts) else [])
    is_large = target.size > _MANY_DIMENSIONS
    if is_large:
        peaks = _with_new(
            peaks, target, _climbed(target, *nearby(target, rng, _notable(peaks), _CLIMBERS), peaks)
        )
    for peak in untried:
        count = _CLIMBERS if peak is known[0] else _CLIMBERS // 2
        peaks = _with_new(peaks, target, _rival_peaks(target, peak, count, peaks))
    # Climbs stall anywhere along an edge, so a new stop there is news only if it is clearly the best.
    best = max((peak.value for peak in known), default=-np.inf)
    news = [
        peak for peak in _notable(peaks) if peak not in known and (peak.is_level or peak.value > best + 2)
    ]
    done = tuple(peak in tried or peak in untried for peak in peaks)
    # The share of starts that would lead to a peak not yet seen (Boender and Rinnooy Kan 1987).
    found, climbs = (
        sum(peak.is_level for peak in _notable(peaks)),
        _CLIMBERS * (1 + is_large) * (search.rounds + 1),
    )
    unseen = found * (found + 1) / (climbs * (climbs - 1))
    # The more dimensions, the smaller the share of starts that even a heavy mode may draw.
    allowed = np.clip(_MOST_UNSEEN * (_MANY_DIMENSIONS / target.size) ** 4, _LEAST_UNSEEN, _MOST_UNSEEN)
    return Search(tuple(peaks), done, search.rounds + 1, agreed=bool(not news and unseen < allowed))


def require_bounded(search: Search, target: Target) -> None:
    """Raise if the highest climb ran toward a scale of zero, and stopped only where arithmetic gave out.

    In these coordinates a bounded density falls toward a scale of zero. One that still rises there belongs to
    a model that can fit some combination of the data exactly.
    """
    best = max(search.peaks, key=lambda peak: peak.value)
    theta, usual = target.coordinates.to_params(np.array([best.point, np.zeros(target.size)]))[0]
    scales = target.scales[target.coordinates.lower[target.scales] >= 0]
    vanished = scales[theta[scales] < _VANISHED * usual[scales]]
    if len(vanished) and not best.is_level:
        raise UnboundedError(vanished.tolist())


def log_mass(peak: Peak) -> float:
    """Laplace's estimate of the log of the density's integral around a peak."""
    return float(peak.value + np.linalg.slogdet(2 * np.pi * peak.spread)[1] / 2)


def _notable(peaks: list[Peak], within: float = _NOTABLE) -> list[Peak]:
    """Those near the best in log mass. Laplace's estimate means little on a slope, so a low stop there is no best."""
    top = max((peak.value for peak in peaks), default=-np.inf)
    best = max((log_mass(peak) for peak in peaks if peak.is_level or peak.value == top), default=-np.inf)
    return [peak for peak in peaks if log_mass(peak) > best - within]


def _rival_peaks(target: Target, peak: Peak, count: int, known: list[Peak]) -> list[Peak]:
    if target.sketch is None:
        starts = rivals(target, peak, count)
    else:
        starts = rivals(target.sketch, replace(peak, value=target.sketch(peak.point[None])[0]), count)
    return _climbed(target, starts, np.tile(peak.spread, (len(starts), 1, 1)), known) if len(starts) else []


def _climbed(target: Target, starts: Array, spreads: Array | None, known: list[Peak]) -> list[Peak]:
    """Climbs, cut short where they reach a known peak or crawl far below the best."""
    if target.sketch is not None:
        ends = _distinct(_climbed(target.sketch, starts, spreads, []))
        starts, spreads = np.array([end.point for end in ends]), np.array([end.spread for end in ends])
    centres = np.array([peak.point for peak in known]).reshape(-1, 1, target.size)
    precisions = np.array([np.linalg.inv(peak.spread) for peak in known]).reshape(
        -1, target.size, target.size
    )
    best = max((peak.value for peak in known), default=-np.inf)

    def may_stop(points: Array, values: Array, gains: Array) -> NDArray[np.bool_]:
        gaps = points - centres
        has_arrived = ((gaps @ precisions * gaps).sum(axis=2) < _SAME_PEAK).any(axis=0)
        return has_arrived | (100 * gains < max(best, values.max()) - _HOPELESS - values)

    iterations = 100 + 6 * target.size
    return climb(
        target.with_gradient,
        starts,
        iterations=iterations,
        tolerance=0.003,
        spreads=spreads,
        may_stop=may_stop,
    )


def _distinct(ends: list[Peak]) -> list[Peak]:
    """The highest of each group of ends that lie together, without those that are hopeless."""
    kept: list[Peak] = []
    for end in sorted(ends, key=lambda end: -end.value):
        is_apart = all(_distance(end, other) > _SAME_PEAK for other in kept)
        if not kept or (is_apart and end.value > kept[0].value - _HOPELESS):
            kept.append(end)
    return kept


def _distance(end: Peak, peak: Peak) -> float:
    """In squared standard deviations of the peak."""
    gap = end.point - peak.point
    return float(gap @ np.linalg.solve(peak.spread, gap))


def _with_new(known: list[Peak], target: Target, ends: list[Peak]) -> list[Peak]:
    """The known peaks and those among the `ends` of climbs that are distinct and may hold mass."""
    peaks = list(known)
    for end in sorted(ends, key=lambda end: -end.value):
        if not end.value > max((peak.value for peak in peaks), default=-np.inf) - _HOPELESS:
            break
        twin = _twin(end, peaks, target)
        if twin is None:
            peaks.append(_measured(target, end))
        elif end.value > twin.value + 1:  # the earlier climb had stopped short
            peaks[peaks.index(twin)] = _measured(target, end)
    peaks.sort(key=lambda peak: -log_mass(peak))
    surplus = [peak for peak in peaks if not peak.is_level][_MOST_ON_EDGES:]
    return [peak for peak in _notable(peaks, _NEGLIGIBLE) if peak not in surplus]


def _twin(end: Peak, peaks: list[Peak], target: Target) -> Peak | None:
    """The peak at which a climb ended, or from which no valley parts its end."""
    if not peaks:
        return None
    gaps = np.array([peak.point - end.point for peak in peaks])
    distances = np.array([_distance(end, peak) for peak in peaks])
    if distances.min() < _SAME_PEAK:
        return peaks[distances.argmin()]
    nearest = np.argsort(distances)[:3]
    lines = target(end.point + np.linspace(0, 1, 10)[1:-1, None] * gaps[nearest, None])
    for row, line in zip(nearest, lines, strict=True):
        if line.min() > min(end.value, peaks[row].value) - _LEAST_VALLEY:
            return peaks[row]
    return None


def _measured(target: Target, peak: Peak) -> Peak:
    """The peak with its spread from the curvature. No Hessian need be definite."""
    variances, axes = np.linalg.eigh(peak.spread)
    guess = replace(peak, spread=(axes * np.clip(variances, 1e-14, 1 / _LEAST_CURVATURE)) @ axes.T)
    bends, axes = np.linalg.eigh(curvature(target.with_gradient, guess, reach=0.3))
    bends = np.maximum(np.abs(bends), max(_LEAST_CURVATURE, 1e-14 * bends.max()))
    return replace(peak, spread=(axes / bends) @ axes.T)
