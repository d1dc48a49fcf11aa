"""Every mode is found, sampled in its share, and told from the others."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import multimodal
from estimation.modes import search
from estimation.modes.climbing import Peak, curvature
from estimation.modes.valleys import groups
from estimation.proposal.warm import Earlier
from estimation.sampling import checkpoint
from estimation.sampling.driver import sample
from estimation.sampling.kernels.local import Walkers
from estimation.sampling.run import SAMPLERS, Settings, State, step
from priors.distributions import Prior
from tests.estimation import targets


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_minor_mode_is_sampled_in_its_share(sampler):
    known = targets.two_modes(share=0.1)
    found = sample(known.target(), Settings(sampler, r_hat=1.02))
    assert found.converged and targets.worst_error(known, found.values) < 4.5
    np.testing.assert_array_equal(found.modes, found.values[..., 0] < 0)
    np.testing.assert_allclose(found.peaks, np.outer([1.5, -1.5], np.ones(5)), atol=0.03)
    assert found.log_evidence == pytest.approx(targets.LOG_EVIDENCE, abs=4 * found.log_evidence_se)


@pytest.mark.parametrize("sampler", ["adaptive", "metropolis"])
def test_the_main_mode_alone_leaves_the_other_out_of_the_draws_but_not_of_the_evidence(sampler):
    found = sample(targets.two_modes(share=0.1).target(), Settings(sampler, r_hat=1.02, main_mode_only=True))
    assert found.converged and targets.worst_error(targets.two_modes(share=1e-99), found.values) < 4.5
    (minor,) = found.left_out
    assert minor.share == pytest.approx(0.1, abs=0.01)
    np.testing.assert_allclose(minor.peak, -1.5, atol=0.03)
    assert found.log_evidence == pytest.approx(targets.LOG_EVIDENCE, abs=4 * found.log_evidence_se)
    assert found.log_evidence_se < 0.02


@pytest.mark.parametrize("seed", [1, 3, 11])
def test_members_of_the_multimodal_family_come_out_right(seed):
    known = multimodal.member(seed)
    found = sample(known.target(), Settings(seed=seed))
    assert found.converged and multimodal.is_right(known, found)
    main = replace(found, values=found.values[found.modes == 0][None])
    assert not multimodal.is_right(known, main)


@pytest.mark.parametrize("seed", range(3))
def test_a_light_mode_far_away_is_sampled_well_enough_for_the_spread_that_it_adds(seed):
    share = 0.006  # ten of the main mode's standard deviations away, it adds a quarter to them
    found = sample(targets.two_modes(share=share).target(), Settings(seed=seed))
    variance = (1 - share) * 0.3**2 + share * 0.15**2 + share * (1 - share) * 3**2
    assert found.converged and found.values.std() == pytest.approx(np.sqrt(variance), rel=0.12)


def test_a_run_without_evidence_has_the_same_draws():
    full, brief = (sample(targets.two_modes().target(), Settings(wants_evidence=it)) for it in (True, False))
    np.testing.assert_array_equal(brief.values, full.values)
    assert brief.evaluations <= full.evaluations and np.isnan(brief.log_evidence)


@pytest.mark.parametrize("share_before", [1e-99, 0.05], ids=["new", "grown"])
def test_a_warm_start_gives_a_mode_its_new_share(share_before):
    before = sample(targets.two_modes(share=share_before).target(), Settings())
    earlier = Earlier(before.values, before.log_density, before.peaks)
    after = sample(targets.two_modes(share=0.6).target(), Settings(earlier=earlier))
    assert after.converged and (after.values[..., 0] < 0).mean() == pytest.approx(0.6, abs=0.04)


def with_wide_slope(log_density, centre):
    """The wide part of this density leads every climber from the prior to `centre`."""
    return lambda theta: np.logaddexp(log_density(theta), -60 - ((theta - centre) ** 2).sum(axis=1) / 8)


@pytest.mark.parametrize("sampler", ["adaptive", "smc"])
def test_a_narrow_mode_opposite_the_main_one_is_found(sampler):
    def log_density(theta):
        parts = (np.log(w) + stats.norm.logpdf(theta[:, 0], m, 0.2) for w, m in [(0.9, 4), (0.1, -4)])
        return np.logaddexp(*parts) + stats.norm.logpdf(theta[:, 1:]).sum(axis=1)

    known = targets.Known([Prior("normal", 0, 1)] * 12, with_wide_slope(log_density, 4 * np.eye(12)[0]), None)
    whole = sample(known.target(), Settings(sampler))
    assert whole.converged and (whole.values[..., 0] < 0).mean() == pytest.approx(0.1, abs=0.03)


def test_a_mode_that_swaps_two_scales_is_found_only_by_trying_the_swap():
    main = np.array([1.4, -1.4, 0.5, 0.5, 0.5, 0.5])

    def log_density(theta):
        parts = (
            stats.norm.logpdf(theta, mean, 0.02).sum(axis=1) for mean in (main, main[[1, 0, 2, 3, 4, 5]])
        )
        return np.logaddexp(*parts)

    target = targets.Known([Prior("normal", 0, 1)] * 6, with_wide_slope(log_density, main), None).target()
    assert len(search.find_peaks(target, np.random.default_rng(0)).peaks) == 1
    target.scales = np.arange(3)
    assert len(search.find_peaks(target, np.random.default_rng(0)).peaks) == 2


def test_a_sketch_leads_the_search_to_the_peaks_of_the_density_itself():
    known = targets.two_modes()
    tilted = replace(known, log_density=lambda theta: known.log_density(theta) + theta[:, 0]).target()
    tilted.sketch = known.target()
    peaks = search.find_peaks(tilted, np.random.default_rng(0)).peaks
    # A slope of one moves a normal peak by its variance.
    places = tilted.coordinates.to_params(np.array([peak.point for peak in peaks]))[0][:, 0]
    np.testing.assert_allclose(places, [1.5 + 0.3**2, -1.5 + 0.15**2], atol=0.015)
    assert tilted.evaluations < tilted.sketch.evaluations


def test_more_modes_than_the_search_can_hold_are_never_called_converged():
    def log_density(theta):
        return stats.norm.logpdf(np.abs(theta), 1, 0.1).sum(axis=1)

    known = targets.Known([Prior("normal", 0, 1)] * 7, log_density, None)
    found = sample(known.target(), Settings(ess=50, r_hat=1.5, max_evaluations=20_000))
    assert not found.searches_agree and not found.converged


def test_chains_that_cannot_cross_between_modes_are_never_called_converged(monkeypatch):
    monkeypatch.setattr(Walkers, "jump", lambda self: None)
    found = sample(targets.two_modes(share=0.1).target(), Settings("metropolis", max_evaluations=30_000))
    assert not found.converged and not found.shares_are_settled


@pytest.mark.parametrize(("gap", "expected"), [(2.0, [[0, 1]]), (6.0, [[0], [1]])])
def test_clusters_are_apart_only_with_a_valley_between_them(gap, expected):
    points = np.random.default_rng(0).normal(size=(2, 500, 10))
    assert groups([(points[0], np.ones(500)), (points[1] + gap * np.eye(10)[3], np.ones(500))]) == expected


def test_two_halves_of_one_mode_are_not_apart():
    points = np.random.default_rng(0).normal(size=(2000, 10))
    halves = [points[points[:, 0] < 1], points[points[:, 0] >= 1]]
    assert groups([(half, np.ones(len(half))) for half in halves]) == [[0, 1]]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_a_light_cluster_in_a_valley_does_not_bridge_it(order):
    points = np.random.default_rng(0).normal(size=(3, 2000, 2))
    sides = [(points[0], np.ones(2000)), (points[1] + [7, 0], np.ones(2000))]
    bridge = (1.5 * points[2] + [3.5, 0], np.full(2000, 0.05))
    assert groups([sides[0], bridge]) == groups([sides[1], bridge]) == [[0, 1]]
    found = groups([[*sides, bridge][each] for each in order])
    assert len(found) == 2 and not any({order.index(0), order.index(1)} <= set(group) for group in found)


def test_the_curvature_follows_the_values_where_the_gradient_is_a_stand_in():
    bends = np.array([400.0, 1.0, 2500.0])

    def without_slope(points):
        return -(points**2 @ bends) / 2, np.zeros_like(points)

    found = curvature(without_slope, Peak(np.zeros(3), 0.0, np.diag([1.0, 2.0, 3.0]), False), reach=0.3)
    np.testing.assert_allclose(found, np.diag(bends), atol=1e-6)


def test_a_low_stop_on_a_slope_evicts_no_peak_however_wide_it_seems():
    peak = Peak(np.zeros(30), 0.0, 0.01 * np.eye(30), True)
    stop = Peak(np.full(30, 5.0), -20.0, np.eye(30), False)
    assert search.log_mass(stop) > search.log_mass(peak) + 40
    assert peak in search._with_new([peak, stop], None, [])


def test_a_run_on_the_main_mode_survives_a_checkpoint(tmp_path):
    known, path, settings = targets.two_modes(share=0.1), tmp_path / "run.npz", Settings(main_mode_only=True)
    state = State()
    while state.all_basins is None:
        state = step(state, settings, known.target())
    checkpoint.save(path, state, {})
    resumed = sample(known.target(), settings, state=checkpoint.load(path, {}, known.target()))
    unbroken = sample(known.target(), settings)
    np.testing.assert_array_equal(resumed.values, unbroken.values)
    assert resumed.left_out[0].share == unbroken.left_out[0].share > 0
