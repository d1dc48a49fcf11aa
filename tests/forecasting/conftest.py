from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import qpm

SMALL = """
var y pi i rn target level;
varexo e_y e_pi e_i e_rn e_target;
parameters drift rho;
drift = 0.5; rho = 0.7;
model(linear);
  y = 0.4*y(+1) + 0.4*y(-1) - 0.2*(i - pi(+1) - rn) + e_y;
  pi = 0.5*pi(+1) + 0.5*pi(-1) + 0.1*y + e_pi;
  [name='rule'] i = 0.5*i(-1) + 0.5*(rn + pi + 1.5*(pi - target) + 0.5*y) + e_i;
  rn = 1 - rho + rho*rn(-1) + e_rn;
@#if walk
  target = target(-1) + e_target;
  level = level(-1) + drift + y - y(-1);
@#else
  target = 0.2 + 0.9*target(-1) + e_target;
  level = drift + y;
@#endif
end;
shocks;
  var e_y; stderr 0.5; var e_pi; stderr 0.4; var e_i; stderr 0.3; var e_rn; stderr 0.2; var e_target; stderr 0.1;
end;
varobs level pi i;
"""


@pytest.fixture(scope="session")
def small(load_text):
    return load_text("@#define walk = 0\n" + SMALL)


@pytest.fixture(scope="session")
def walking(load_text):
    """The small model with two unit roots, one of them drifting."""
    return load_text("@#define walk = 1\n" + SMALL)


@pytest.fixture(scope="session")
def simulate():
    solve = cache(qpm.solve)

    def run(model, periods, seed, first="2010Q1"):
        """All variables, after a burn-in, straight from the decision rules."""
        solution, rng = solve(model), np.random.default_rng(seed)
        state, rows = np.zeros(len(solution.variables)), []
        for shocks in rng.standard_normal((100 + periods, len(model.shocks))) * solution.stderr:
            state = solution.intercept + solution.transition @ state + solution.impact @ shocks
            rows.append(state[: len(model.variables)])
        return pd.DataFrame(
            rows[100:], pd.period_range(first, periods=periods, freq="Q"), list(model.variables)
        )

    return run


@pytest.fixture(scope="session")
def data(small, simulate):
    """2010Q1 to 2019Q4."""
    return simulate(small, 40, seed=3)[list(small.observables)]


@pytest.fixture(scope="session")
def sample():
    return qpm.read_data("israel")


@pytest.fixture(scope="session")
def two_point_posterior():
    """Stands in for a posterior in which the drift is 0 or 2."""
    return SimpleNamespace(
        names=("drift",),
        mean={"drift": 1.0},
        sample=lambda count, seed: 2.0 * (np.arange(count) % 2)[:, None],
    )
