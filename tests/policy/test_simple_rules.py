from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import qpm

PROBLEM = {"instrument": "i", "loss": "pi^2 + 0.25*x^2 + 0.5*i^2"}


def textbook_loss(phi, kappa=0.2):
    """With i = phi*pi + e_i, each shock's effect solves two equations."""

    def loss(persistence, pushes, own=0):
        pi, x = np.linalg.solve(
            [[1 - 0.99 * persistence, -kappa], [phi - persistence, 1 - persistence]], pushes
        )
        return (pi**2 + 0.25 * x**2 + 0.5 * (phi * pi + own) ** 2) / (1 - persistence**2)

    return loss(0.6, [1, 0]) + loss(0, [0, 1]) + 0.25 * loss(0, [0, -1], own=1)


def least(function):
    return minimize_scalar(function, bounds=(1, 30), options={"xatol": 1e-9}).x


@pytest.fixture(scope="module")
def steep(textbook):
    return textbook.with_params({"kappa": 0.9})


def test_the_optimal_simple_rule_matches_dynare(taylor, answers):
    policy = qpm.optimal_policy(
        taylor, instrument="i", loss="pi^2 + 0.5*y^2 + 2*(i - i(-1))^2", regime="simple"
    )
    assert policy.rule.to_dict() == pytest.approx(answers["simple"]["optim_params"], abs=1e-4)
    assert policy.loss == pytest.approx(answers["simple"]["objective_function"], rel=1e-8)


def test_a_written_rule_has_the_closed_form_optimum(steep):
    policy = qpm.optimal_policy(
        steep, regime="simple", rule="i = slope*pi + e_i", coefficients="slope", **PROBLEM
    )
    best = least(lambda phi: textbook_loss(phi, 0.9))
    assert policy.rule["slope"] == pytest.approx(best, rel=1e-4)
    assert policy.loss == pytest.approx(textbook_loss(best, 0.9))


def test_a_bound_that_binds_is_noticed(steep):
    with pytest.warns(qpm.QpmWarning, match="phi is at its bound"):
        policy = qpm.optimal_policy(steep, regime="simple", coefficients={"phi": (1.1, 1.4)}, **PROBLEM)
    assert policy.rule["phi"] == pytest.approx(1.4)


def test_the_edge_of_determinacy_is_noticed(textbook):
    with pytest.warns(qpm.QpmWarning, match="edge of the region"):
        policy = qpm.optimal_policy(textbook, instrument="i", loss="x^2 + i^2", regime="simple")
    assert policy.rule["phi"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("criterion", "combine"), [("mean", np.mean), ("worst", max)])
def test_a_rule_robust_across_models_has_the_closed_form_optimum(textbook, criterion, combine):
    slopes = {"flat": 0.5, "steep": 0.9}
    models = {name: textbook.with_params({"kappa": slope}) for name, slope in slopes.items()}
    found = qpm.robust_rule(models, criterion=criterion, **PROBLEM)
    best = least(lambda phi: combine([textbook_loss(phi, slope) for slope in slopes.values()]))
    assert found.rule["phi"] == pytest.approx(best, rel=1e-4)
    assert_allclose(
        found.losses["robust"], [textbook_loss(best, slope) for slope in slopes.values()], rtol=1e-5
    )
    assert found.losses.loc["steep"].idxmin() == "best for steep"
    assert len(qpm.plot(found).axes[0].patches) == 6


def test_models_may_name_their_variables_differently(steep, taylor):
    found = qpm.robust_rule(
        {"forward": steep, "hybrid": taylor},
        instrument="i",
        loss={"forward": "pi^2 + x^2 + i^2", "hybrid": "pi^2 + y^2 + i^2"},
        rule={"forward": "i = a*pi + 0.5*x", "hybrid": "i = a*pi + 0.5*y"},
        coefficients={"a": 1.5},
    )
    assert found.to_frame()["mean_loss"].idxmin() == "robust"
    with pytest.raises(qpm.InputError, match="Write one `rule` for all"):
        qpm.robust_rule([steep, taylor], instrument="i", loss="pi^2 + i^2")


def test_a_rule_robust_across_draws_ignores_the_drawn_rule(textbook):
    theta = np.array([[0.5, 0.3], [0.7, 9.0], [1.2, 2.0]])
    posterior = SimpleNamespace(
        names=("kappa", "phi"), mean={"kappa": 0.8, "phi": 1.5}, sample=lambda n, seed: theta[:n]
    )
    found = qpm.robust_rule(textbook, posterior=posterior, draws=3, **PROBLEM)
    expected = least(lambda phi: np.mean([textbook_loss(phi, slope) for slope in theta[:, 0]]))
    assert_allclose(found.rules["phi"], [expected, least(lambda phi: textbook_loss(phi, 0.8))], rtol=1e-4)
    assert found.losses.shape == (3, 2)
    assert qpm.plot(found).axes[0].get_xlabel().startswith("Posterior draws")
