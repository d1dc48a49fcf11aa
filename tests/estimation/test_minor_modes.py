import numpy as np
import pytest
from scipy import stats

from estimation import checkpoint
from estimation.chains import Chains
from estimation.minor_mode import Fence, weighed_apart, weighed_beside
from estimation.mixture import Mixture
from estimation.peaks import around
from estimation.run import Plan, Run, step
from estimation.sampling import sample
from estimation.warm import Earlier
from priors.distributions import Prior
from tests.estimation import targets


@pytest.mark.parametrize("sampler", ["adaptive", "metropolis"])
def test_a_minor_mode_is_left_out_of_the_draws_and_counted_in_the_evidence(sampler):
    found = sample(targets.two_modes(share=0.1).target(), Plan(sampler, r_hat=1.02))
    assert found.converged and targets.worst_error(targets.two_modes(share=1e-99), found.draws) < 4.5
    assert found.excluded_share == pytest.approx(0.1, abs=0.01)
    np.testing.assert_allclose(found.fence.peak, -1.5, atol=0.03)
    assert found.log_evidence == pytest.approx(targets.LOG_EVIDENCE, abs=4 * found.log_evidence_se)
    assert found.log_evidence_se < 0.02


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_a_run_without_evidence_is_cheaper_and_has_the_same_draws_and_share(share):
    full, brief = (
        sample(targets.two_modes(share=share).target(), Plan(wants_evidence=wanted))
        for wanted in (True, False)
    )
    np.testing.assert_array_equal(brief.draws, full.draws)
    assert brief.evaluations < full.evaluations and np.isnan(brief.log_evidence)
    assert brief.excluded_share == pytest.approx(share if share < 0.15 else 0, abs=0.01)


def test_sequential_monte_carlo_leaves_nothing_out():
    found = sample(targets.two_modes(share=0.1).target(), Plan("smc"))
    assert found.fence is None and (found.draws[..., 0] < 0).mean() == pytest.approx(0.1, abs=0.025)


def test_a_mode_that_has_grown_since_the_earlier_posterior_is_sampled():
    before = sample(targets.two_modes(share=0.05).target(), Plan())
    plan = Plan(earlier=Earlier(before.draws, before.log_density, before.fence.peak))
    after = sample(targets.two_modes(share=0.6).target(), plan)
    assert after.fence is None and (after.draws[..., 0] < 0).mean() == pytest.approx(0.6, abs=0.04)


def test_a_mode_that_is_still_small_is_weighed_anew_while_chains_begin_at_once():
    before = sample(targets.two_modes(share=0.03).target(), Plan())
    plan = Plan(earlier=Earlier(before.draws, before.log_density, before.fence.peak))
    assert isinstance(step(Run(), plan, targets.two_modes(share=0.1).target()).stage, Chains)
    after = sample(targets.two_modes(share=0.1).target(), plan)
    assert after.excluded_share == pytest.approx(0.1, abs=0.01)
    assert targets.worst_error(targets.two_modes(share=1e-99), after.draws) < 4.5


def test_a_narrow_mode_opposite_the_main_one_is_found_in_many_dimensions():
    def log_density(theta):
        first = np.logaddexp(
            *(np.log(w) + stats.norm.logpdf(theta[:, 0], m, 0.2) for w, m in [(0.9, 4), (0.1, -4)])
        )
        return first + stats.norm.logpdf(theta[:, 1:]).sum(axis=1)

    # Draws from the prior hardly reach -4, and the wide part of this density leads every climber to +4.
    def with_slope(theta):
        return np.logaddexp(log_density(theta), -60 - ((theta - 4 * np.eye(12)[0]) ** 2).sum(axis=1) / 8)

    known = targets.Known([Prior("normal", 0, 1)] * 12, with_slope, None)
    assert step(Run(), Plan(), known.target()).excluded.log_mass == pytest.approx(
        targets.LOG_EVIDENCE + np.log(0.1), abs=0.1
    )
    whole = sample(known.target(), Plan("smc"))
    assert whole.converged and (whole.draws[..., 0] < 0).mean() == pytest.approx(0.1, abs=0.03)


def test_a_fence_through_the_mass_is_rejected():
    known = targets.Known([Prior("normal", 0, 1)] * 2, lambda theta: -(theta**2).sum(axis=1) / 2, None)
    near, far = (
        around(Mixture(np.ones(1), np.array([[mean, 0.0]]), np.eye(2)[None], np.array([12.0])))
        for mean in (0, 2)
    )
    fence = Fence(0, 1.5, np.array([2.0, 0.0]))
    assert weighed_apart(known.target(), np.random.default_rng(0), fence, near, far, 512) is None
    points = np.random.default_rng(0).normal(size=(4000, 2))
    points = points[points[:, 0] < 1.5]
    assert weighed_beside(known.target(), np.random.default_rng(0), fence, points, near, far, 512) is None


def test_a_fence_survives_a_checkpoint(tmp_path):
    known, path = targets.two_modes(share=0.1), tmp_path / "run.npz"
    checkpoint.save(path, step(Run(), Plan(), known.target()), {})
    resumed = sample(known.target(), Plan(), run=checkpoint.load(path, {}, known.target()))
    unbroken = sample(known.target(), Plan())
    np.testing.assert_array_equal(resumed.draws, unbroken.draws)
    assert resumed.excluded_share == unbroken.excluded_share > 0
