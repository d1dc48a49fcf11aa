import numpy as np
import pytest

from estimation.proposal.basins import Basin, Basins
from estimation.proposal.warm import Earlier
from estimation.sampling.chains import Chains, inspected
from estimation.sampling.driver import sample
from estimation.sampling.kernels.adaptive import Adaptive
from estimation.sampling.run import SAMPLERS, Settings
from estimation.target import EstimationError, NoFiniteDensityError, Target
from priors.distributions import Prior
from priors.joint import JointPrior
from tests.estimation import targets

LIMIT = 4.5  # standard errors, for the worst of some twenty probabilities


def check(known, settings):
    found = sample(known.target(), settings)
    assert found.converged
    assert targets.worst_error(known, found.values) < LIMIT
    assert found.log_evidence_se < 0.04
    assert found.log_evidence == pytest.approx(targets.LOG_EVIDENCE, abs=4 * found.log_evidence_se)
    return found


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("known", [targets.correlated, targets.heavy_tailed, targets.bounded, targets.cliff])
def test_every_sampler_recovers_hard_targets_and_their_evidence(known, sampler):
    check(
        known(), Settings(sampler, seed=3, ess=3000 if sampler in ("adaptive", "smc") else 1500, r_hat=1.03)
    )


@pytest.mark.parametrize("sampler", ["adaptive", "smc"])
def test_a_curved_ridge_is_recovered(sampler):
    check(targets.banana(), Settings(sampler, seed=1, ess=5000))


def test_chains_go_on_while_a_long_tail_leaves_a_standard_deviation_unsure():
    def shortfall(shape):
        """For independent draws of a lognormal distribution, which meet the usual criteria."""
        points = np.random.default_rng(0).standard_normal((8, 171, 1))
        target = Target(JointPrior(["size"], [Prior("gamma", 1, 1)]), lambda theta: 0 * theta[:, 0])
        points *= shape / target.coordinates.scale
        kernel = Adaptive(Basins((Basin.normal(np.zeros(1), np.eye(1), 0.0),)))
        return inspected(
            Chains(kernel, points, points[..., 0], due=0), target, ess=1000, r_hat=1.01
        ).shortfall

    assert shortfall(0.2) == 0
    assert 1 < shortfall(1.5) < 2


def test_the_standard_error_of_the_evidence_is_its_spread_over_seeds():
    runs = [
        sample(targets.bounded().target(), Settings(seed=seed, ess=200, r_hat=1.05)) for seed in range(25)
    ]
    errors = [(run.log_evidence - targets.LOG_EVIDENCE) / run.log_evidence_se for run in runs]
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.5


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_seed_decides_the_draws(sampler):
    settings = [Settings(sampler, seed, ess=100, r_hat=1.2) for seed in (1, 1, 2)]
    first, again, other = (sample(targets.bounded().target(), each).values for each in settings)
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first[:, :10], other[:, :10])


@pytest.mark.parametrize("shift", [0.0002, 0.01, 30.0])
def test_a_warm_start_forgets_where_it_began(shift):
    known = targets.correlated()
    cold = sample(known.target(), Settings(seed=1))
    check(known, Settings(seed=2, earlier=Earlier(cold.values + shift, cold.log_density)))


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("limit", [1, 6000])
def test_a_run_cut_short_has_draws_and_says_that_it_did_not_converge(sampler, limit):
    found = sample(targets.banana().target(), Settings(sampler, ess=1e5, max_evaluations=limit))
    assert not found.converged
    assert found.values.shape[1] >= 16 and np.isfinite(found.log_density).all()


def flat_target(log_density, start=(1.0, 1.0)):
    joint = JointPrior("ab", [Prior("flat"), Prior("flat", lower=0)])
    return Target(joint, log_density, start=np.array(start))


def test_improper_priors_give_draws_on_any_scale_but_no_evidence():
    target = flat_target(lambda theta: -(((theta - [300, 0.01]) / [40, 1e-5]) ** 2).sum(axis=1) / 2)
    found = sample(target, Settings())
    np.testing.assert_allclose(found.values.mean(axis=(0, 1)), [300, 0.01], rtol=0.02)
    np.testing.assert_allclose(found.values.std(axis=(0, 1)), [40, 1e-5], rtol=0.07)
    assert np.isnan(found.log_evidence)
    with pytest.raises(EstimationError, match="every prior must be proper"):
        sample(target, Settings("smc"))


def test_an_improper_posterior_is_never_called_converged():
    target = flat_target(lambda theta: -theta[:, 1])
    try:
        assert not sample(target, Settings(max_evaluations=40_000)).converged
    except EstimationError as error:
        assert "infinity" in str(error)


def test_a_density_that_is_nowhere_finite_is_reported():
    with pytest.raises(NoFiniteDensityError):
        sample(flat_target(lambda theta: np.full(len(theta), np.nan)), Settings())
