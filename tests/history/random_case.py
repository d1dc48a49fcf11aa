"""A small model with features drawn at random, as files and as matrices written by hand."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov

from tests.history.dense import Dense

VARIABLES, SHOCKS = (
    ["gap", "level", "slow", "y", "x", "pi"],
    ["e_gap", "e_level", "e_slow", "e_x", "e_pi", "e_dummy"],
)
OBSERVED, SIZES = ["y", "x", "pi"], np.array([0.6, 0.3, 0.2, 0.25, 0.4, 0.0])
ROWS, HORIZON = 28, 3
DATES = pd.period_range("2001Q1", periods=ROWS + HORIZON, freq="Q", name="date")
MODEL = """
var gap level slow y x pi; varexo e_gap e_level e_slow e_x e_pi e_dummy; parameters rho slope; rho = 0.7; slope = 0.3;
model(linear);
  gap = rho*gap(-1) + e_gap + 3*e_dummy;
  level = {level_root}*level(-1) + {drift} + e_level;
  slow = {slow_root}*slow(-1) + e_slow;
  y = level + gap;
  x = slow - 0.5*gap + e_x;
  pi = 0.5*pi(+1) + 1 + 0.3*gap + e_pi;
end;
shocks;
  var e_gap; stderr 0.6; var e_level; stderr 0.3; var e_slow; stderr 0.2; var e_x; stderr 0.25; var e_pi; stderr 0.4;
  {errors}
end;
varobs y x pi;
estimated_params; rho, normal_pdf, 0.7, 0.1; end;
{blocks}
"""


@dataclass
class Estimates:
    mean: np.ndarray
    sd: np.ndarray  # with measurement error where there is no datum
    shocks: np.ndarray
    unknown: np.ndarray


class Case:
    """The data are the file's rows `first` up to `last`. Rows count from 0 here, and from 1 in the files."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)

        def maybe(chance=0.5):
            return bool(rng.uniform() < chance)

        self.level_root, self.slow_root = (1 if maybe() else 0.8), (1 if maybe() else 0.5)
        self.prefilter, self.pinned = maybe(0.35), maybe()
        self.trending = [name for name in ("y", "pi") if maybe()]
        self.drift = 0.0 if self.level_root == 1 and (self.prefilter or "y" in self.trending) else 0.4
        self.errors = np.array([0.3, 0.2, 0.5]) * (rng.uniform(size=3) < 0.4)
        self.first, self.last = int(rng.integers(1, 7)) * maybe(0.7), ROWS - int(rng.integers(0, 4))
        self.splits = sorted(rng.choice(np.arange(10, 22), rng.integers(0, 3), replace=False).tolist())
        self.scale_by_row = int(rng.integers(0, ROWS + HORIZON)) if maybe() else None
        self.scale_by_date = int(rng.integers(0, ROWS + HORIZON)) if maybe() else None

        values = rng.normal(size=(ROWS, 3)) + [5, 8, 2] + np.arange(ROWS)[:, None] * [0.3, 0, 0.1]
        values[:, [0, 1]] = np.where(rng.uniform(size=(ROWS, 2)) < 0.15, np.nan, values[:, [0, 1]])
        values[: rng.choice([0, 9, 16, ROWS]), 1] = np.nan  # a series that starts late, or never
        values[: rng.choice([0, 8]), 0] = np.nan
        self.values = values.round(4)

        early, middle, late = rng.choice(np.arange(7, 24), 3, replace=False).tolist()
        judged = [
            ("fix", "gap", early, 0.5, 0.3 * maybe()),
            ("shock", "e_level", middle, -0.2, 0.1 * maybe()),
            ("shock", "e_dummy", late, 1.0, 0.05 * maybe()),
        ]
        self.judged = [entry for entry in judged if maybe(0.4)]

    def write(self, folder):
        blocks = ["calib_smoother(prefilter=1, heteroskedastic_filter);"] * self.prefilter
        if self.trending:
            blocks.append(f"observation_trends; {' '.join(f'{name}(slope);' for name in self.trending)} end;")
        if self.scale_by_row is not None:
            blocks.append(
                f"heteroskedastic_shocks; var e_gap; periods {self.scale_by_row + 1}; scales 4; end;"
            )
        errors = [
            f"var {name}; stderr {size};" for name, size in zip(OBSERVED, self.errors, strict=True) if size
        ]
        text = MODEL.format(**vars(self) | {"errors": " ".join(errors), "blocks": "\n".join(blocks)})
        (folder / "model.mod").write_text(text, encoding="utf-8")
        pd.DataFrame(self.values, DATES[:ROWS], OBSERVED).to_csv(folder / "data.csv")
        items = [
            f'[[{kind}]]\n{"variable" if kind == "fix" else "shock"} = "{name}"\n'
            f"values = {{ {DATES[row]} = {value} }}\n" + f"stderr = {stderr}\n" * bool(stderr)
            for kind, name, row, value, stderr in self.judged
        ]
        (folder / "judgment.toml").write_text("".join(items), encoding="utf-8")
        study = f'model = "model.mod"\n[data]\nfile = "data.csv"\nstart = "{DATES[self.first]}"\n'
        study += f'end = "{DATES[self.last - 1]}"\n'
        if self.scale_by_date is not None:
            study += f'[[shock_scales.episode]]\nstart = "{DATES[self.scale_by_date]}"\nvalues = [3]\nshocks = "e_pi"\n'
        study += f"[history]\nsplit = {self.split_dates}\npinned = {str(self.pinned).lower()}\ndraws = 0\n"
        study += 'judgment = "judgment.toml"\n' * bool(self.judged)
        study += "variables = []\ndecompose = []\nby_series = []\nreal_time = []\ncompare = []\n"
        (folder / "study.toml").write_text(study, encoding="utf-8")

    @property
    def split_dates(self):
        return [str(DATES[row]) for row in self.splits]

    def _system(self):
        """The state is VARIABLES; each is written in the three that have lags."""
        slope = 0.3 / (1 - 0.5 * 0.7)
        loading = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [-0.5, 0, 1], [slope, 0, 0]])
        roots, constant = np.array([0.7, self.level_root, self.slow_root]), np.array([0, 0, 0, 0, 0, 2.0])
        transition = loading * roots @ np.eye(3, 6)
        impact = loading @ np.array([[1, 0, 0, 0, 0, 3], [0, 1, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]])
        impact[4, 3] = impact[5, 4] = 1
        stable = roots < 1
        variance = solve_discrete_lyapunov(np.diag(roots * stable), np.diag(SIZES[:3] ** 2 * stable))
        mean = loading[:, 1] * (self.drift / 0.2 if stable[1] else 0.0) + constant
        start = mean, loading @ variance @ loading.T, loading[:, ~stable]
        return loading[:, 1] * self.drift + constant, transition, impact, start

    def _offsets(self, last, splits, levels):
        """What is added to each variable in each of the file's rows to make its datum."""
        offsets, time = np.zeros((len(DATES), len(VARIABLES))), np.arange(1.0, len(DATES) + 1)
        for column, name in enumerate(OBSERVED):
            place, slope = VARIABLES.index(name), 0.3 * (name in self.trending)
            offsets[:, place] = slope * time
            seen = self.first + np.flatnonzero(np.isfinite(self.values[self.first : last, column]))
            if self.prefilter and not len(seen):
                offsets[:, place] = 0
            elif self.prefilter:
                seen = seen[seen < min([row for row in splits if row > seen[0]], default=last)]
                offsets[:, place] += (
                    self.values[seen, column].mean() - slope * time[seen].mean() - levels[place]
                )
                offsets[: max([row for row in splits if row <= seen[0]], default=0), place] = 0
        return offsets

    def conditioned(self, first, end, known, start, offsets, judged):
        """The rows from `first` up to `end`, given what is dated before `known`."""
        stderr, means = np.tile(SIZES, (len(DATES), 1)), np.zeros((len(DATES), len(SHOCKS)))
        for row, shock, scale in ((self.scale_by_row, 0, 4), (self.scale_by_date, 4, 3)):
            if row is not None:
                stderr[row, shock] *= scale
        judged = [entry for entry in judged if first <= entry[2] < known]
        for _, name, row, value, size in judged:
            if name == "e_dummy":
                means[row, -1], stderr[row, -1] = value, size
        dense = Dense(*self._system()[:3], start, stderr[first:end], means[first:end], 3 * ROWS + 3)
        for row, column in np.argwhere(np.isfinite(self.values[first:known])):
            datum = self.values[first + row, column] - offsets[first + row, 3 + column]
            dense.observe(dense.states[row, 3 + column], datum, self.errors[column])
        for _, name, row, value, size in judged:
            if name != "e_dummy":
                dense.observe(
                    dense.states[row - first, 0] if name == "gap" else dense.shocks[row - first, 1],
                    value,
                    size,
                )
        return dense.solve()

    def log_likelihood(self):
        start = self._system()[3]
        offsets = self._offsets(self.last, [], start[0])
        return self.conditioned(self.first, self.last, self.last, start, offsets, []).log_likelihood()

    def estimates(self, last, ahead=0):
        """From the data before row `last`, for the rows from `first` to `ahead` periods beyond them."""
        splits, start, origin = [row for row in self.splits if row < last], self._system()[3], self.first
        offsets, parts = self._offsets(last, splits, start[0]), []
        for first, known in pairwise([self.first, *splits, last]):
            end = known + ahead * (known == last)
            dense = self.conditioned(origin, end, known, start, offsets, self.judged)
            states, shocks = dense.states[first - origin :], dense.shocks[first - origin :]
            unknown = np.abs(dense.free(states)).max(axis=-1, initial=0.0) > 1e-7
            parts.append(
                (dense.mean(states) + offsets[first:end], dense.sd(states), dense.mean(shocks), unknown)
            )
            if self.pinned:
                start, origin = (dense.mean(states[-1]), np.zeros((6, 6)), dense.free(states[-1])), known
        found = Estimates(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
        missing = np.vstack([np.isnan(self.values[self.first : last]), np.ones((ahead, 3), dtype=bool)])
        found.sd[:, 3:] = np.hypot(found.sd[:, 3:], self.errors * missing)
        return found
