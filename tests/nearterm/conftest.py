from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qpm
from qpm.nearterm.cpi.forecast import make_cpi_forecast
from qpm.nearterm.gdp.system import Bridge, NowcastSystem
from qpm.notices import without_notices


@pytest.fixture(scope="session")
def inflation():
    """The bundled inflation forecast, from August 2019."""
    with without_notices():
        return qpm.forecast_cpi(draws=0)


@pytest.fixture(scope="session")
def growth():
    """The bundled nowcast, of 2019Q3."""
    return qpm.nowcast()


@pytest.fixture(scope="session")
def small(inflation):
    """The bundled inflation system with two components, fewer drivers and three equations to estimate."""
    system = inflation.system
    return replace(
        system,
        components={name: system.components[name] for name in ("housing", "clothing")},
        series={name: system.series[name] for name in ("pe", "i", "dfx", "y")},
        equations={name: system.equations[name] for name in ("Core inflation", "Activity", "Clothing")},
    )


@pytest.fixture(scope="session")
def forecast_with(small):
    """Forecast with the small system, changed. No equation is estimated unless some are given."""

    def run(*, end=None, horizon=12, judgment=None, draws=0, seed=0, **changes):
        system = replace(small, **{"equations": {}, **changes})
        return make_cpi_forecast(system, end=end, horizon=horizon, judgment=judgment, draws=draws, seed=seed)

    return run


@pytest.fixture(scope="session")
def economy():
    """Accounts to 2014Q4 that add up, and a monthly indicator for each part, to March 2015."""
    rng = np.random.default_rng(1)
    months = pd.period_range("2000-01", "2015-03", freq="M")
    logs = pd.DataFrame(
        rng.normal(0.3, 1, (len(months), 3)).cumsum(axis=0), months, ["sales", "shipped", "landed"]
    )
    means = logs.groupby(months.asfreq("Q")).mean().iloc[:-1]
    levels = [600, 300, 250] * np.exp((0.8 * means + rng.normal(0, 0.3, means.shape)) / 100)
    accounts = levels.set_axis(["c", "x", "m"], axis=1).assign(stocks=rng.normal(5, 2, len(levels)))
    return NowcastSystem(
        monthly=logs,
        accounts=accounts.assign(y=accounts.eval("c + x + stocks - m")),
        uses={
            "consumption": Bridge(
                column="c", regressors={"diff(sales)": "+", "100*dlog(consumption(-1))": "any"}
            ),
            "exports": Bridge(column="x", regressors={"diff(shipped)": "+"}),
            "inventories": Bridge(form="change", regressors={"inventories(-1)": "-"}),
        },
        imports=Bridge(column="m", regressors={"diff(landed)": "+"}),
        gdp=Bridge(column="y", regressors={"derived": "+"}),
    )


@pytest.fixture(scope="session")
def scrambled():
    """A frame with other values after a date."""

    def scramble(frame, last):
        noise = np.random.default_rng(0).uniform(0.7, 1.3, frame.shape)
        return frame * np.where((frame.index > last)[:, None], noise, 1)

    return scramble
