"""Discretion and commitment against closed forms, Dynare, and brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import qpm
from qpm.solver.linearization.linear_form import linearize

BETA, KAPPA, RHO, WEIGHT = 0.99, 0.2, 0.6, 0.25
LOSS = "pi^2 + 0.25*x^2"
HYBRID = """
var pi y i di;
varexo e_pi e_y;
model(linear);
  pi = {0}*pi(+1) + {1}*pi(-1) + {2}*y + 0.3 + e_pi;
  y = {3}*y(+1) + {4}*y(-1) - {5}*(i - pi(+1) - 1) + e_y;
  di = i - i(-1);
end;
planner_objective (pi - 2)^2 + 0.5*(y - 1)^2 + di^2;
discretionary_policy(instruments=(i), planner_discount=0.9);
"""
HYBRID_LOSS = np.array(
    [[1, 0, 0, 0, -2], [0, 0.5, 0, 0, -0.5], [0] * 5, [0, 0, 0, 1, 0], [-2, -0.5, 0, 0, 4.5]]
)


def assert_responses_match(solution, frozen, tolerance):
    responses = solution.irf(12, size="stderr")
    compared = 0
    for shock in solution.model.shocks:
        for name in solution.model.variables:
            if f"{name}_{shock}" in frozen:
                assert_allclose(
                    responses.sel(shock=shock, variable=name), frozen[f"{name}_{shock}"], atol=tolerance
                )
                compared += 1
    assert compared >= 10


def test_discretion_has_the_textbook_closed_form(textbook):
    policy = qpm.optimal_policy(textbook, instrument="i", loss=LOSS, discount=BETA)
    scale = RHO ** np.arange(8) / (KAPPA**2 + WEIGHT * (1 - BETA * RHO))
    responses = policy.irf(8)
    assert_allclose(responses.sel(shock="e_u", variable="pi"), WEIGHT * scale, atol=1e-10)
    assert_allclose(responses.sel(shock="e_u", variable="x"), -KAPPA * scale, atol=1e-10)
    on_u = (KAPPA * (1 - RHO) + WEIGHT * RHO) * scale[0]
    assert_allclose(policy.rule[["e_u", "u(-1)", "e_x", "e_i"]], [on_u, RHO * on_u, 1, 0], atol=1e-10)
    assert policy.loss == pytest.approx((WEIGHT**2 + WEIGHT * KAPPA**2) * scale[0] ** 2 / (1 - RHO**2))
    assert policy.discounted_loss == pytest.approx(policy.loss * (1 - RHO**2) / (1 - BETA * RHO**2))


@pytest.mark.parametrize("regime", ["commitment", "timeless"])
@pytest.mark.parametrize("discount", [BETA, 1.0])
def test_commitment_has_the_textbook_closed_form(textbook, regime, discount):
    model = textbook.with_params({"beta": discount})
    policy = qpm.optimal_policy(model, instrument="i", loss=LOSS, discount=discount, regime=regime)
    a = WEIGHT / (WEIGHT * (1 + discount) + KAPPA**2)
    root = (1 - np.sqrt(1 - 4 * discount * a**2)) / (2 * a * discount)
    prices = np.convolve(root ** np.arange(8), RHO ** np.arange(8))[:8] * root / (1 - root * discount * RHO)
    responses = policy.irf(8).sel(shock="e_u")
    assert_allclose(responses.sel(variable="p"), prices, atol=1e-10)
    assert_allclose(responses.sel(variable="x"), -KAPPA / WEIGHT * prices, atol=1e-10)


def test_an_ambitious_output_target_biases_inflation_under_discretion_alone(textbook):
    options = {"instrument": "i", "loss": "pi^2 + 0.25*(x - 1)^2", "discount": BETA}
    found = {
        regime: qpm.optimal_policy(textbook, regime=regime, **options)
        for regime in ("discretion", "commitment", "timeless")
    }
    assert found["discretion"].steady_state["pi"] == pytest.approx(
        WEIGHT * KAPPA / (KAPPA**2 + WEIGHT * (1 - BETA))
    )
    assert found["timeless"].steady_state["pi"] == pytest.approx(0, abs=1e-10)
    losses = [found[regime].discounted_loss for regime in ("commitment", "timeless", "discretion")]
    assert losses[0] + 1e-4 < losses[1] < losses[2]


@pytest.mark.parametrize(("regime", "commit"), [("discretion", 0), ("commitment", 1)])
def test_two_instruments_match_dynare(dynare_file, answers, regime, commit):
    policy = qpm.solve(dynare_file("two_instruments.mod", defines={"commit": commit}))
    assert_responses_match(policy, answers[regime], 1e-8)
    assert list(policy.rule.columns) == ["i", "tool"]
    assert policy.rule.loc["e_y", "tool"] == pytest.approx(answers[regime]["tool_e_y"][0])


def test_a_nonlinear_planner_matches_dynare(dynare_file, answers):
    policy = qpm.solve(dynare_file("price_costs.mod"))
    assert_allclose(policy.steady_state, answers["ramsey"]["steady_state"], atol=1e-7)
    assert_responses_match(policy, answers["ramsey"], 1e-6)


@pytest.mark.parametrize("name", ["segal", "elkayam-argov"])
def test_bundled_models_match_dynare(answers, name):
    assert_responses_match(qpm.solve(qpm.load_model(name)), answers[name], 1e-8)


def path_under(policy, start, shocks):
    """The model's variables when all the `shocks` are known at the outset and no promise is inherited."""
    state, path = np.pad(start, (0, len(policy.variables) - len(start))), []
    for period in range(len(shocks)):
        news = sum(
            np.linalg.matrix_power(policy.forward, ahead) @ policy.impact @ shock
            for ahead, shock in enumerate(shocks[period:])
        )
        state = policy.intercept + policy.transition @ state + news
        path.append(state[: len(start)])
    return np.array(path)


def backward_induction(system, start, shocks, periods=300):
    """Each period's planner, from the last to the first, chooses within what the constraints leave free."""
    value, motion, rules = np.zeros((5, 5)), np.zeros((4, 5)), []
    for shock in np.pad(shocks, ((0, periods), (0, 0)))[::-1]:
        present = system.current + system.lead @ motion[:, :4]
        given = np.column_stack(
            [system.lag, system.constant + system.shock @ shock + system.lead @ motion[:, 4]]
        )
        feasible = np.vstack([-np.linalg.pinv(present) @ given, np.eye(5)[4]])
        free, cost = np.vstack([null_space(present), [0]]), HYBRID_LOSS + 0.9 * value
        rules.append(feasible - free @ np.linalg.solve(free.T @ cost @ free, free.T @ cost @ feasible))
        value, motion = rules[-1].T @ cost @ rules[-1], rules[-1][:4]
    path = [np.append(start, 1)]
    for rule in rules[::-1][: len(shocks)]:
        path.append(rule @ path[-1])
    return np.array(path)[1:, :4]


def best_plan(system, start, shocks, periods=110):
    """The whole path at once, by quadratic programming."""
    constraints = sum(
        np.kron(np.eye(periods, k=k), part)
        for k, part in enumerate([system.lag, system.current, system.lead], -1)
    )
    given = np.pad(shocks, ((0, periods - len(shocks)), (0, 0))) @ system.shock.T + system.constant
    given[0] += system.lag @ start
    discounts = 0.9 ** np.arange(periods)
    cost, slope = np.kron(np.diag(discounts), HYBRID_LOSS[:4, :4]), np.kron(discounts, HYBRID_LOSS[4, :4])
    conditions = np.block([[cost, constraints.T], [constraints, np.zeros((3 * periods, 3 * periods))]])
    return np.linalg.solve(conditions, -np.append(slope, given))[: 4 * len(shocks)].reshape(-1, 4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("regime", "brute_force"), [("discretion", backward_induction), ("commitment", best_plan)]
)
def test_levels_and_announced_shocks_match_brute_force(load_text, seed, regime, brute_force):
    rng = np.random.default_rng(seed)
    model = load_text(HYBRID.format(*rng.uniform(0.2, 0.5, 6)))
    start, shocks = rng.normal(size=4), rng.normal(size=(6, 2))
    policy = qpm.optimal_policy(model, regime=regime)
    assert_allclose(
        path_under(policy, start, shocks), brute_force(linearize(model), start, shocks), atol=1e-7
    )


@pytest.mark.parametrize("regime", ["discretion", "commitment"])
def test_leads_and_lags_in_a_loss_are_the_variables_that_would_hold_them(
    load_text, textbook, textbook_text, regime
):
    spelt_out = textbook_text.replace("u p;", "u p ahead change;").replace(
        "  u =", "ahead = pi(+2); change = i - i(-3); u ="
    )
    options = {"instrument": "i", "regime": regime}
    direct = qpm.optimal_policy(textbook, loss="(pi(+2) - 1)^2 + pi^2 + 0.2*x^2 + (i - i(-3))^2", **options)
    held = qpm.optimal_policy(
        load_text(spelt_out), loss="(ahead - 1)^2 + pi^2 + 0.2*x^2 + change^2", **options
    )
    assert_allclose(direct.irf(10), held.irf(10)[..., :5], atol=1e-9)
    assert direct.steady_state["pi"] == pytest.approx(held.steady_state["pi"])
    assert (direct.loss, direct.discounted_loss) == pytest.approx((held.loss, held.discounted_loss))


def test_an_instrument_that_works_only_with_a_lag(load_text):
    """Svensson's (1997) strict targeting brings the forecast two periods ahead to target."""
    model = load_text("""var pi y i; varexo e; model(linear);
        pi = pi(-1) + 0.4*y(-1) + e; y = 0.7*y(-1) - 0.5*(i(-1) - pi(-1)); i = 1.5*pi; end;""")
    for regime in ("discretion", "commitment"):
        policy = qpm.optimal_policy(model, instrument="i", loss="pi^2", regime=regime)
        assert_allclose(policy.irf(4).sel(shock="e", variable="pi"), [1, 1, 0, 0], atol=1e-9)
        assert policy.rule["e"] == pytest.approx(1 + 1 / (0.4 * 0.5))


def test_the_scale_of_the_loss_does_not_matter(segal):
    rules = [
        qpm.optimal_policy(segal, instrument="i", loss=f"{scale}*((pi - 2)^2 + y^2 + (i - i(-1))^2)").rule
        for scale in (1e-9, 1e9)
    ]
    assert_allclose(*rules, atol=1e-9)


def test_a_level_that_the_loss_leaves_open_stays_at_the_models_own(segal):
    with pytest.warns(qpm.QpmWarning, match="leaves open the steady state of .*y.* q"):
        policy = qpm.optimal_policy(segal, instrument="i", loss="(pi - 2)^2 + (i - 5)^2")
    assert_allclose(policy.steady_state, qpm.solve(segal).steady_state, atol=1e-7)
    with pytest.raises(qpm.SolutionError, match="no steady state under discretion"):
        qpm.optimal_policy(segal, instrument="i", loss="(pi - 3)^2 + (i - 5)^2")


def test_a_loss_may_use_steady_states(segal):
    rules = [
        qpm.optimal_policy(segal, instrument="i", loss=f"(pi - 2)^2 + y^2 + (i - {level})^2").rule
        for level in ("STEADY_STATE(i)", 5)
    ]
    assert_allclose(*rules, atol=1e-9)


def test_a_nonlinear_model_is_linearised_under_its_own_rule(load_text):
    text = """var pi x i; varexo e; model; {0}; x = x(+1) - (i - pi(+1)); i = 2*pi; end;
        shocks; var e = 1; end;"""
    curved, flat = (
        load_text(text.format(curve))
        for curve in ("pi = 0.9*pi(+1) + exp(0.2*x) - 1 + e", "pi = 0.9*pi(+1) + 0.2*x + e")
    )
    found = [
        qpm.optimal_policy(model, instrument="i", loss=LOSS, regime="commitment").irf(6)
        for model in (curved, flat)
    ]
    assert_allclose(*found, atol=1e-9)


def test_a_file_may_maximise_welfare(load_text):
    text = HYBRID.format(*[0.4] * 6).replace("discretionary_policy", "ramsey_model")
    welfare = text.replace("objective (pi", "objective -((pi").replace("di^2;", "di^2);")
    assert_allclose(qpm.solve(load_text(welfare)).rule, qpm.solve(load_text(text)).rule, atol=1e-10)
