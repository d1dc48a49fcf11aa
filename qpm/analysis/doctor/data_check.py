"""Whether data look like what a model observes: span, gaps, units and season."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kalman.propagation import simulate
from qpm.analysis.history.information import observed_data
from qpm.analysis.uncertainty import captioned
from qpm.data.dates import periods_per_year
from qpm.data.filters import observed_span, season
from qpm.data.reading import read_data
from qpm.inference.likelihood.state_space import offsets, state_space
from qpm.language.model import Model
from qpm.solver.solve import solved

SAMPLES = 400
FEWEST = 8  # values; nothing is judged on fewer
SPREAD_FACTOR = 2.5
SEASON_P_VALUE = 0.001


@dataclass(frozen=True, eq=False, repr=False)
class DataCheck:
    """`table` has a row for each series, and `warnings` a (series, sentence) for each thing that looks wrong."""

    model: Model | None
    data: pd.DataFrame
    table: pd.DataFrame
    warnings: tuple[tuple[str, str], ...]

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:.2f}".format, na_rep="")
        return "\n".join([table, "", *self._verdicts])

    def _repr_html_(self) -> str:
        return captioned(" ".join(self._verdicts), self.table)

    @property
    def _verdicts(self) -> list[str]:
        lines = [f"Warning: '{name}' {text}" for name, text in self.warnings]
        return lines or [
            f"No series has a warning about its {'units and season' if self.model else 'season'}."
        ]


def check_data(model: Model | None, data: pd.DataFrame, *, seed: int = 0) -> DataCheck:
    """Describe the series of `data` that `model` observes (without one, all), and compare them with its samples.

    Medians and interquartile ranges do the judging, so that one crisis does not look like a wrong unit.
    `seed` fixes the samples. Returns a `DataCheck`, with a `table` and `warnings`.
    """
    frame = read_data(data) if model is None else observed_data(model, data)
    samples = None if model is None else _samples(model, frame, seed)
    rows, warnings = {}, []
    for at, (name, series) in enumerate(frame.items()):
        rows[name] = _description(series)
        faults = [] if model and name in model.no_data else list(_own_faults(series))
        if samples is not None and series.count() >= FEWEST:
            alike = np.where(series.notna().to_numpy()[:, None], samples[:, at], np.nan)
            rows[name] |= {
                "model_mean": np.nanmean(alike),
                "model_sd": np.median(np.nanstd(alike, axis=0, ddof=1)),
            }
            faults += _unit_faults(series, alike) if series.nunique() > 1 else ()
        warnings += [(name, fault) for fault in faults]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("series")
    return DataCheck(model, frame, table, tuple(warnings))


def _samples(model: Model, frame: pd.DataFrame, seed: int) -> np.ndarray:
    """Data sets (T, observables, SAMPLES) from the model. Where it has no mean, they start at the data."""
    solution = solved(model)
    space, observations = state_space(solution, frame)
    rng, start = np.random.default_rng(seed), space.start

    def normal(covariance: np.ndarray, *shape: int) -> np.ndarray:
        return rng.multivariate_normal(
            np.zeros(len(covariance)), covariance, shape, check_valid="ignore", method="eigh"
        )

    first = np.nan_to_num(pd.DataFrame(observations).bfill().to_numpy()[0] - space.design @ start.mean)
    level = start.diffuse @ np.linalg.lstsq(space.design @ start.diffuse, first, rcond=1e-8)[0]
    state = start.mean + level + normal(start.variance, SAMPLES)
    sizes = np.broadcast_to(space.stderr, (len(frame), space.impact.shape[1]))
    paths = normal(space.noise, len(frame), SAMPLES) + offsets(solution, frame).to_numpy()[:, None]
    shocks = normal(space.correlation, len(frame), SAMPLES) * sizes[:, None]
    shocks += space.dated_means(len(frame))[:, None]
    pushes = space.intercept[:, None] + space.impact @ shocks.transpose(0, 2, 1)
    paths += (space.design @ simulate(space.transition, pushes, state.T)).transpose(0, 2, 1)
    return paths.transpose(0, 2, 1)


def _description(series: pd.Series) -> dict[str, object]:
    span = observed_span(series)
    holes = span.isna()
    starts, ends = (
        span.index[holes & ~holes.shift(1, fill_value=False)],
        span.index[holes & ~holes.shift(-1, fill_value=False)],
    )
    gaps = [
        f"{first}" if first == last else f"{first} to {last}"
        for first, last in zip(starts, ends, strict=True)
    ]
    return {
        "first": str(span.index[0]) if len(span) else "",
        "last": str(span.index[-1]) if len(span) else "",
        "values": span.count(),
        "gaps": ", ".join(gaps[:3]) + (f" and {len(gaps) - 3} more" if len(gaps) > 3 else ""),
        "mean": span.mean(),
        "sd": span.std(),
    }


def _own_faults(series: pd.Series) -> Iterator[str]:
    if not series.count():
        yield "has no values."
    elif series.count() >= FEWEST and series.nunique() == 1:
        yield "never changes."
    elif (p_value := seasonality(series)) < SEASON_P_VALUE:
        yield f"is still seasonal (p = {p_value:.0e}). Adjust it with sa(...) in [data.series]."


def seasonality(series: pd.Series) -> float:
    """The p-value of the Kruskal-Wallis test that the seasons are alike, once persistence is taken out."""
    from scipy.stats import kruskal

    per_year = periods_per_year(series.index) if isinstance(series.index, pd.PeriodIndex) else 0
    pairs = pd.DataFrame({"now": series, "before": series.shift()}).dropna()
    if per_year not in (4, 12) or len(pairs) < 3 * per_year or pairs.nunique().min() < 2:
        return np.nan
    news = pairs["now"] - max(pairs["now"].corr(pairs["before"]), 0) * pairs["before"]
    groups = [group for _, group in news.groupby(season(news.index))]
    return float(kruskal(*groups).pvalue) if len(groups) > 1 and news.nunique() > 1 else np.nan


def _spread(values: np.ndarray) -> np.ndarray:
    """The interquartile range on the scale of a standard deviation, or the latter if values mostly repeat."""
    present = values[np.isfinite(values).all(axis=1)]
    lower, upper = np.quantile(present, [0.25, 0.75], axis=0)
    return np.where(upper > lower, (upper - lower) / 1.349, present.std(axis=0))


def _unit_faults(series: pd.Series, samples: np.ndarray) -> Iterator[str]:
    """Warn only where the data lie both far from the model's typical sample and outside nearly all of them."""
    values = series.to_numpy()[:, None]
    middle, middles = np.nanmedian(values), np.median(samples[series.notna().to_numpy()], axis=0)
    spread, spreads = _spread(values)[0], _spread(samples)
    usual, typical = np.median(middles), np.median(spreads)
    shifted = abs(middle - usual) > max(4 * middles.std(), 2 * max(typical, spread), 1e-8 * abs(usual))
    rough = np.median(_roughness(samples))
    if rough > 0.4 and _roughness(values)[0] < 0.3 * rough and (shifted or series.min() > 0):
        yield (
            f"trends around {middle:,.1f}, where the model expects it to move about {usual:.3g}. "
            "Is it a level in place of a growth rate?"
        )
        return
    ratio = spread / typical if typical > 1e-12 else 1.0
    outside = not np.quantile(spreads, 0.005) <= spread <= np.quantile(spreads, 0.995)
    if outside and not 1 / SPREAD_FACTOR < ratio < SPREAD_FACTOR:
        yield f"has {ratio:.2g} times the spread that the model implies. {_scale_advice(ratio)}"
    elif shifted:
        yield (
            f"lies around {middle:.4g}, where the model expects about {usual:.3g}. "
            "Check its units and the model's steady state."
        )


def _roughness(values: np.ndarray) -> np.ndarray:
    """The spread of changes over the spread of values: 1.4 for noise, and near 0 for a trend."""
    present = values[np.isfinite(values).all(axis=1)]
    return _spread(np.diff(present, axis=0)) / np.maximum(_spread(present), 1e-300)


def _scale_advice(ratio: float) -> str:
    if ratio < 1 / 30:
        return "Is it a fraction in place of percent?"
    if ratio < 1:
        return "Is it not annualised? Otherwise the model's shocks are too large."
    if ratio < 30:
        return "Is it annualised where the model's is not? Otherwise the model's shocks are too small."
    return "Is it in percent where the model has fractions, or a level in place of a growth rate?"
