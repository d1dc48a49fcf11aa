import numpy as np
import pandas as pd
import pytest

SMALL = """
var pi y i; varexo e_pi e_y e_i; parameters pi_bar slope reaction;
pi_bar = 2; slope = 0.2; reaction = 1.8;
model(linear);
  [name='Phillips curve'] pi = 0.5*pi(+1) + 0.4*pi(-1) + 0.1*pi_bar + slope*y + e_pi;
  y = 0.7*y(-1) - 0.2*(i - pi(+1)) + e_y;
  [name='Rule'] i = 0.6*i(-1) + 0.4*(pi_bar + reaction*(pi(+1) - pi_bar)) + e_i;
end;
shocks; var e_pi; stderr 0.6; var e_y; stderr 0.4; var e_i; stderr 0.3; end;
varobs pi i;
estimated_params; slope, gamma_pdf, 0.2, 0.05; end;
"""


@pytest.fixture(scope="session")
def small_text():
    return SMALL


@pytest.fixture(scope="session")
def small(load_text):
    return load_text(SMALL)


@pytest.fixture(scope="session")
def data():
    """Sixty quarters in which inflation, the policy rate and expectations all step down from 2 to 1."""
    dates = pd.period_range("2005Q1", periods=60, freq="Q", name="date")
    noise = np.random.default_rng(0).standard_normal((60, 4)) * [0.6, 0.3, 0.2, 0.1]
    level = np.where(dates >= "2014Q1", 1.0, 2.0)
    return pd.DataFrame(level[:, None] + noise, dates, ["pi", "i", "survey", "forward"])
