import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import qpm
from priors.distributions import Prior
from priors.joint import JointPrior

with (Path(__file__).parent / "fixtures" / "dynare_priors.csv").open(encoding="utf-8") as file:
    DYNARE = [(row[0], *map(float, row[1:])) for row in list(csv.reader(file))[1:]]

EXAMPLES = [
    Prior("beta", 0.3, 0.1),
    Prior("beta_pdf", 1.2, 0.4, p3=-1, p4=3),
    Prior("gamma", 2, 0.5, p3=0.5),
    Prior("normal", -1, 0.3),
    Prior("INV_GAMMA_PDF", 0.8, 0.2),
    Prior("inv_gamma1", 1, 0.01),
    Prior("inv_gamma2", 1.5, 0.1, p3=1),
    Prior("uniform", 1, 2),
    Prior("uniform", p3=-1, p4=4),
    Prior("weibull", 2, 0.7, p3=0.2),
]


def integral(prior, weight, up_to=None):
    low, high = prior.quantile([1e-13, 1 - 1e-13])
    high = high if up_to is None else up_to
    points = [point for point in prior.quantile([0.001, 0.5, 0.999]) if point < high]
    return integrate.quad(lambda x: weight(x) * math.exp(prior.log_density(x)), low, high, points=points)[0]


@pytest.mark.parametrize("row", DYNARE, ids=str)
def test_log_density_is_dynares_unless_it_says_otherwise(row):
    *arguments, point, expected = row
    prior = Prior(*arguments)
    assert (abs(prior.log_density(point) - expected) > 1e-8) == prior.differs_from_dynare


@pytest.mark.parametrize("prior", EXAMPLES, ids=str)
def test_density_has_mass_one_and_the_moments_asked_for(prior):
    assert integral(prior, lambda x: 1) == pytest.approx(1, abs=1e-7)
    assert integral(prior, lambda x: x) == pytest.approx(prior.mean, abs=1e-7)
    assert integral(prior, lambda x: (x - prior.mean) ** 2) == pytest.approx(prior.sd**2, rel=1e-5)


@pytest.mark.parametrize("prior", EXAMPLES, ids=str)
@pytest.mark.parametrize("cut", [(0.1, 0.6), (0.7, 0.99)])
def test_bounds_cut_without_renormalising_and_quantiles_follow(prior, cut):
    lower, upper = prior.quantile(cut)
    bounded, mass = replace(prior, lower=lower, upper=upper), cut[1] - cut[0]
    assert bounded.log_density([lower - 1e-9, upper + 1e-9]).tolist() == [-math.inf] * 2
    assert integral(bounded, lambda x: 1) == pytest.approx(mass)
    assert integral(bounded, lambda x: 1, up_to=bounded.quantile(0.25)) == pytest.approx(mass / 4)
    draws = bounded.sample(np.random.default_rng(0), 4000)
    assert np.mean(draws < bounded.quantile(0.25)) == pytest.approx(0.25, abs=0.025)


def test_bounds_far_in_a_tail_can_be_sampled():
    assert Prior("normal", 0, 1, lower=10).quantile(0.5) == pytest.approx(10.0684, abs=1e-4)


def test_infinite_density_at_a_bound_is_found():
    assert Prior("beta", 0.01, 0.01).infinite_at == (0,)
    assert Prior("beta", 0.5, 0.4).infinite_at == (0, 1)
    assert Prior("gamma", 2, 1.5, p3=1).infinite_at == (1,)
    assert Prior("weibull", 1, 2).infinite_at == (0,)
    assert not Prior("beta", 0.01, 0.01, lower=1e-4).infinite_at
    assert not any(prior.infinite_at for prior in EXAMPLES)


def test_flat_prior_has_density_one():
    assert Prior("flat", lower=0).log_density([-1, 5]).tolist() == [-math.inf, 0]
    assert Prior("flat", lower=0, upper=4).quantile(0.25) == 1
    with pytest.raises(ValueError, match="cannot be sampled"):
        Prior("flat", lower=0).sample(np.random.default_rng(0), 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("beta", 1.5, 0.1), "outside the support"),
        (("beta", 0.5, 0.6), "below 0.5"),
        (("gamma", -1, 1), "outside the support"),
        (("gamma", 1, math.inf), "infinite standard deviation"),
        (("normal", 0, 0), "must be positive"),
        (("normal",), "needs a finite mean"),
        (("uniform", 0.2, 1, 0, 1), "not both"),
        (("uniform", None, None, 1, 0), "not below"),
        (("beta", 0.5, 0.1, None, None, 2, 3), "lie outside the support"),
        (("cauchy", 0, 1), "not a prior"),
    ],
)
def test_impossible_priors_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        Prior(*arguments)


@pytest.mark.parametrize("family", sorted({prior.family for prior in EXAMPLES}))
@given(numbers=st.tuples(st.floats(), st.floats(), st.none() | st.floats(), st.none() | st.floats()))
def test_any_numbers_give_a_prior_or_a_value_error(family, numbers):
    try:
        prior = Prior(family, *numbers)
    except ValueError as error:
        assert "math" not in str(error)
    else:
        assert not math.isnan(prior.log_density(prior.mean))


def test_compiled_joint_density_is_the_sum_of_its_parts():
    priors = [*EXAMPLES, Prior("flat", lower=0, upper=2), Prior("beta", 0.01, 0.01)]
    joint = JointPrior([f"p{number}" for number in range(len(priors))], priors)
    theta = joint.sample(np.random.default_rng(1), 50)
    theta[0, 0], theta[1, 3], theta[2, -1] = 1.5, math.nan, 0.0
    expected = sum(prior.log_density(column) for prior, column in zip(priors, theta.T, strict=True))
    assert np.isneginf(expected[:3]).all()
    np.testing.assert_allclose(joint.log_density(theta), expected, rtol=1e-10)
    assert joint.log_density(theta[5]) == pytest.approx(expected[5])
    assert "p3   normal(-1, 0.3); 5%, 50%, 95%: -1.493, -1, -0.5065\n" in repr(joint)
    assert repr(joint).endswith("infinite density at 0")
    assert joint.to_frame().loc["p3", "q95"] == pytest.approx(-1 + 0.3 * 1.6448536)


@pytest.mark.parametrize("variant", ["default", "implied_target", "consistent_units"])
def test_log_prior_of_the_israel_model_is_dynares(shared, variant):
    model = qpm.load_model("israel", defines={} if variant == "default" else {variant: 1})
    joint = JointPrior([line.name for line in model.estimated], [line.prior for line in model.estimated])
    expected = json.loads((shared / "reference" / "dynare-values.json").read_text(encoding="utf-8"))
    value = joint.log_density([model.params[name] for name in joint.names])
    assert value == pytest.approx(expected[variant]["log_prior"], abs=1e-8)


def test_priors_without_moments_are_equal_when_their_bounds_are():
    one, same, other = Prior("flat", lower=0), Prior("flat", float("nan"), lower=0), Prior("flat", lower=1)
    assert one == same
    assert len({one, same, other}) == 2
    assert Prior("normal", 0, 1) != Prior("normal", 0, 2)
