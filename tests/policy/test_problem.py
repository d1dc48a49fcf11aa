"""Stating a policy problem: which rule goes, and what is refused."""

import pytest
from numpy.testing import assert_allclose

import qpm

PROBLEM = {"instrument": "i", "loss": "pi^2 + 0.25*x^2"}


def test_a_rule_in_another_form_is_named_by_its_tag(load_text, textbook, textbook_text):
    model = load_text(textbook_text.replace("i = phi*pi", "i - phi*pi = 0"))
    with pytest.raises(qpm.ModelError, match=r"'i' alone on the left.*drop"):
        qpm.optimal_policy(model, **PROBLEM)
    found = qpm.optimal_policy(model, drop="Taylor rule", **PROBLEM)
    assert_allclose(found.rule, qpm.optimal_policy(textbook, **PROBLEM).rule)


def test_two_candidate_rules_are_not_guessed_between(load_text, textbook_text):
    model = load_text(textbook_text.replace("x = x(+1) - (i - pi(+1))", "i = x(+1) - x + pi(+1)"))
    with pytest.raises(qpm.ModelError, match=r"alone on the left of .* and 'Taylor rule'"):
        qpm.optimal_policy(model, **PROBLEM)
    assert "in place of 'Taylor rule'" in repr(qpm.optimal_policy(model, drop="line 10", **PROBLEM))


def test_several_instruments_each_lose_their_rule(load_text, textbook_text):
    text = textbook_text.replace("u p;", "u p tax;").replace("kappa*x + u;", "kappa*x + u + tax; tax = 0;")
    policy = qpm.optimal_policy(load_text(text), instrument=["i", "tax"], loss=PROBLEM["loss"])
    assert_allclose(policy.irf(5).sel(variable=["pi", "x"]), 0, atol=1e-10)
    assert_allclose(policy.rule.loc["e_u"], [0, -1], atol=1e-10)


def test_the_policy_survives_new_parameters(textbook):
    policy = qpm.optimal_policy(textbook, instrument="i", loss="pi^2 + weight*x^2", weights={"weight": 1})
    again = qpm.solve(policy.model.with_params({"weight": 0.25, "kappa": 0.3}))
    assert_allclose(again.rule, qpm.optimal_policy(textbook.with_params({"kappa": 0.3}), **PROBLEM).rule)
    assert qpm.optimal_policy(policy.model, regime="timeless").loss < policy.loss


@pytest.mark.parametrize("regime", ["discretion", "commitment"])
def test_the_rules_shock_can_stay_as_a_departure_from_the_optimum(textbook, regime):
    plain, kept = (
        qpm.optimal_policy(textbook, regime=regime, deviations=keep, **PROBLEM).irf(6)
        for keep in (False, True)
    )
    assert not plain.sel(shock="e_i").any()
    assert_allclose(kept.sel(shock=["e_u", "e_x"]), plain.sel(shock=["e_u", "e_x"]))
    pi, x, i = kept.sel(shock="e_i", variable=["pi", "x", "i"]).values.T
    assert i[0] == pytest.approx(1)
    assert_allclose(x[:-1], x[1:] - i[:-1] + pi[1:], atol=1e-10)
    assert_allclose(pi[:-1], 0.99 * pi[1:] + 0.2 * x[:-1], atol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instrument": "ii"}, "'ii' is not a variable.*Did you mean 'i'"),
        ({"instrument": ["i", "i"]}, "each once"),
        ({"instrument": "p", "drop": "Taylor rule", "loss": None}, "needs an `instrument` and a `loss`"),
        ({"instrument": "u", "drop": "Taylor rule"}, "'u' cannot be an instrument"),
        ({"drop": "Taylor"}, "tagged 'Taylor'.*Did you mean 'Taylor rule'"),
        ({"loss": "pi^2 + gap^2"}, "'gap' is not a declared"),
        ({"loss": "pi^4"}, "not quadratic"),
        ({"loss": "abs(pi)"}, "not quadratic"),
        ({"loss": "max(pi, 0)^2"}, "not quadratic"),
        ({"loss": "pi^2 - x^2"}, "negative weight"),
        ({"loss": "pi"}, "squares no variable"),
        ({"loss": "(pi - e_u)^2"}, "shock 'e_u'"),
        ({"loss": "u^2"}, "Many policies give the same loss"),
        ({"loss": "u^2", "regime": "commitment"}, "no unique stable plan"),
        ({"loss": 3}, "A loss is a text"),
        ({"weights": {"x": 1}}, "another name"),
        ({"discount": 1.2}, "discount factor"),
        ({"regime": "comitment"}, "Did you mean 'commitment'"),
        ({"coefficients": ["phi"]}, "regime='simple'"),
        ({"max_iterations": 3}, "did not converge.*3 iterations"),
        ({"regime": "simple", "coefficients": ["phy"]}, "Did you mean 'phi'"),
        ({"regime": "simple", "coefficients": {"phi": (2, 1)}}, "bounds"),
        ({"regime": "simple", "coefficients": {"phi": (0, 0.5)}}, "No values of phi"),
        ({"regime": "simple", "rule": "2*pi"}, "A rule is an equation"),
    ],
)
def test_a_bad_problem_is_explained(textbook, options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.optimal_policy(textbook, **(PROBLEM | options))


def test_what_policy_cannot_stabilise_is_an_error(textbook):
    with pytest.raises(qpm.SolutionError, match=r"did not converge|explosive"):
        qpm.optimal_policy(textbook.with_params({"rho": 1.3}), **PROBLEM)
    with pytest.raises(qpm.NoStableSolutionError, match=r"explosive under discretion.*1.002"):
        qpm.optimal_policy(textbook.with_params({"rho": 1.002}), **PROBLEM)
    with pytest.raises(qpm.NoStableSolutionError, match="under commitment"):
        qpm.optimal_policy(textbook.with_params({"rho": 1.3}), regime="commitment", **PROBLEM)


def test_an_indeterminate_foreign_block_is_an_error(load_text, textbook_text):
    model = load_text(textbook_text.replace("rho*u(-1)", "2*u(+1)"))
    with pytest.raises(qpm.IndeterminacyError, match=r"policy cannot move.* u"):
        qpm.optimal_policy(model, **PROBLEM)
