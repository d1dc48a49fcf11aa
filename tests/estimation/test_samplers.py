from dataclasses import dataclass

import numpy as np
import pytest

from estimation.kernels.adaptive import Adaptive
from estimation.mixture import Mixture
from estimation.proposal import Proposal
from estimation.run import Plan
from estimation.samplers import SAMPLERS
from estimation.sampling import sample
from estimation.target import EstimationError, NoFiniteDensityError, Target
from estimation.warm import Earlier
from estimation.warp import Warp
from priors.distributions import Prior
from priors.joint import JointPrior
from tests.estimation import targets

LIMIT = 4.5  # standard errors, for the worst of some twenty probabilities


def check(known, plan):
    found = sample(known.target(), plan)
    assert found.converged
    assert targets.worst_error(known, found.draws) < LIMIT
    assert found.log_evidence_se < 0.04
    assert found.log_evidence == pytest.approx(targets.LOG_EVIDENCE, abs=4 * found.log_evidence_se)
    return found


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("known", [targets.correlated, targets.heavy_tailed, targets.bounded, targets.cliff])
def test_every_sampler_recovers_hard_targets_and_their_evidence(known, sampler):
    check(
        known(), Plan(sampler, seed=3, ess=3000 if SAMPLERS[sampler].kernel is Adaptive else 1500, r_hat=1.03)
    )


@pytest.mark.parametrize("sampler", ["adaptive", "smc"])
def test_a_curved_ridge_is_recovered(sampler):
    check(targets.banana(), Plan(sampler, seed=1, ess=5000))


@pytest.mark.parametrize(("sampler", "seed"), [("adaptive", 0), *(("smc", seed) for seed in range(2))])
def test_two_distant_modes_get_their_weights(sampler, seed):
    found = check(targets.two_modes(), Plan(sampler, seed))
    assert found.fence is None
    assert (found.draws.sum(axis=2) < 0).mean() == pytest.approx(0.25, abs=0.04)


@dataclass(frozen=True, eq=False)
class WithoutJacobian(Warp):
    def _log_jacobian(self, signed_log_size):
        return np.zeros(len(signed_log_size))


class WithoutRateInTheRatio(Adaptive):
    """Makes local moves as often, but leaves their probability out of the acceptance ratio."""

    def _walk(self, state, fresh, luck, path):
        for trial, (first, second, third) in zip(fresh, luck, strict=True):
            state = trial if trial[2] + first > state[2] else state
            if second > -self._log_rate(state[2]):
                near = yield state[0]
                state = near if near[2] + third > state[2] else state
            path.append(state)
        yield None


def error_with_a_poor_proposal(rate, warp=Warp, kernel=Adaptive):
    """A fitted proposal is so near the posterior that it would hide a wrong acceptance ratio."""
    known, rng = targets.bounded(), np.random.default_rng(0)
    target = known.target()
    means, factors = np.array([[-2.0, -1, 0], [1, 0.5, -1]]), np.array([2.5 * np.eye(3), np.tri(3)])
    proposal = Proposal(
        warp(np.zeros(3), np.ones(3), np.array([0.4, -0.3, 0.2])),
        Mixture(np.array([0.4, 0.6]), means, factors, np.array([3.0, 8.0])),
    )
    points, heavy = np.zeros((200, 3)), targets.LOG_EVIDENCE
    paths, _ = kernel(proposal, 0.4, rate, heavy).advance(target, rng, points, target(points), 400)
    return targets.worst_error(known, target.coordinates.to_params(paths[:, 60:])[0])


@pytest.mark.parametrize("rate", [1, 0.05, 1e-99], ids=["always local", "local by weight", "never local"])
def test_each_move_is_exact_with_a_poor_proposal(rate):
    assert error_with_a_poor_proposal(rate) < LIMIT


def test_a_wrong_acceptance_ratio_would_be_caught():
    assert error_with_a_poor_proposal(1e-99, warp=WithoutJacobian) > 2 * LIMIT
    assert error_with_a_poor_proposal(0.05, kernel=WithoutRateInTheRatio) > 2 * LIMIT


def test_the_standard_error_of_the_evidence_is_its_spread_over_seeds():
    runs = [sample(targets.bounded().target(), Plan(seed=seed, ess=200, r_hat=1.05)) for seed in range(25)]
    errors = [(run.log_evidence - targets.LOG_EVIDENCE) / run.log_evidence_se for run in runs]
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.5


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_seed_decides_the_draws(sampler):
    plans = [Plan(sampler, seed, ess=100, r_hat=1.2) for seed in (1, 1, 2)]
    first, again, other = (sample(targets.bounded().target(), plan).draws for plan in plans)
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first[:, :10], other[:, :10])


@pytest.mark.parametrize("shift", [0.0002, 0.01, 30.0])
def test_a_warm_start_forgets_where_it_began(shift):
    known = targets.correlated()
    cold = sample(known.target(), Plan(seed=1))
    check(known, Plan(seed=2, earlier=Earlier(cold.draws + shift, cold.log_density)))


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("limit", [1, 6000])
def test_a_run_cut_short_has_draws_and_says_that_it_did_not_converge(sampler, limit):
    found = sample(targets.banana().target(), Plan(sampler, ess=1e5, max_evaluations=limit))
    assert not found.converged
    assert found.draws.shape[1] >= 16 and np.isfinite(found.log_density).all()


def flat_target(log_density, start=(1.0, 1.0)):
    joint = JointPrior("ab", [Prior("flat"), Prior("flat", lower=0)])
    return Target(joint, log_density, start=np.array(start))


def test_improper_priors_give_draws_on_any_scale_but_no_evidence():
    target = flat_target(lambda theta: -(((theta - [300, 0.01]) / [40, 1e-5]) ** 2).sum(axis=1) / 2)
    found = sample(target, Plan())
    np.testing.assert_allclose(found.draws.mean(axis=(0, 1)), [300, 0.01], rtol=0.02)
    np.testing.assert_allclose(found.draws.std(axis=(0, 1)), [40, 1e-5], rtol=0.07)
    assert np.isnan(found.log_evidence)
    with pytest.raises(EstimationError, match="every prior must be proper"):
        sample(target, Plan("smc"))


def test_an_improper_posterior_is_never_called_converged():
    target = flat_target(lambda theta: -theta[:, 1])
    try:
        assert not sample(target, Plan(max_evaluations=40_000)).converged
    except EstimationError as error:
        assert "infinity" in str(error)


def test_a_density_that_is_nowhere_finite_is_reported():
    with pytest.raises(NoFiniteDensityError):
        sample(flat_target(lambda theta: np.full(len(theta), np.nan)), Plan())
