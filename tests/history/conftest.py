import numpy as np
import pandas as pd
import pytest

import qpm

PHILLIPS = """
var pi gap; varexo e_pi e_gap; parameters beta kappa rho target;
beta = 0.5; kappa = 0.3; rho = 0.8; target = 2;
model(linear);
  [name='Phillips curve'] pi = beta*pi(+1) + (1-beta)*target + kappa*gap + e_pi;
  gap = rho*gap(-1) + e_gap;
end;
shocks; var e_pi; stderr 0.4; var e_gap; stderr 0.6; end;
shock_groups(name=sides); Supply = e_pi; Demand = e_gap; end;
varobs pi;
"""


@pytest.fixture(scope="session")
def phillips(load_text):
    """Its solution is pi = target + kappa / (1 - beta rho) gap + e_pi, with a slope of one half."""
    return load_text(PHILLIPS)


@pytest.fixture(scope="session")
def quarterly():
    def frame(first="2010Q1", **columns):
        count = len(next(iter(columns.values())))
        return pd.DataFrame(
            columns, pd.period_range(first, periods=count, freq="Q", name="date"), dtype=float
        )

    return frame


@pytest.fixture(scope="session")
def inflation(quarterly):
    """2010Q1 to 2015Q4."""
    return quarterly(pi=2 + np.sin(np.arange(24) / 3) + 0.3 * np.random.default_rng(0).normal(size=24))


@pytest.fixture(scope="session")
def history(phillips, inflation):
    return qpm.smooth(phillips, inflation)


@pytest.fixture
def load_iris(tmp_path):
    def load(variables, shocks, equations, observed, **params):
        text = f"!transition_variables\n{variables}\n!transition_shocks\n{shocks}\n!transition_equations\n{equations}\n"
        text += "!measurement_variables\n" + " ".join(f"obs_{name}" for name in observed.split())
        text += "\n!measurement_equations\n" + "".join(f"obs_{name} = {name};\n" for name in observed.split())
        (tmp_path / "small.model").write_text(text, encoding="utf-8")
        return qpm.load_model(tmp_path / "small.model", params=params)

    return load
