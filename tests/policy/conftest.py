import json
from pathlib import Path

import pytest

import qpm

DYNARE = Path(__file__).parent / "dynare"
TEXTBOOK = """
var pi x i u p;
varexo e_u e_x e_i;
parameters beta kappa rho phi;
beta = 0.99; kappa = 0.2; rho = 0.6; phi = 1.5;
model(linear);
  pi = beta*pi(+1) + kappa*x + u;
  x = x(+1) - (i - pi(+1)) + e_x;
  [name='Taylor rule']
  i = phi*pi + e_i;
  u = rho*u(-1) + e_u;
  p = p(-1) + pi;
end;
shocks; var e_u = 1; var e_x = 1; var e_i = 0.25; end;
"""


@pytest.fixture(scope="session")
def textbook_text():
    return TEXTBOOK


@pytest.fixture(scope="session")
def textbook(load_text):
    return load_text(TEXTBOOK)


@pytest.fixture(scope="session")
def segal():
    return qpm.load_model("segal")


@pytest.fixture(scope="session")
def taylor():
    return qpm.load_model(DYNARE / "taylor.mod")


@pytest.fixture(scope="session")
def dynare_file():
    return lambda name, **options: qpm.load_model(DYNARE / name, **options)


@pytest.fixture(scope="session")
def answers():
    return json.loads((DYNARE / "answers.json").read_text(encoding="utf-8"))
