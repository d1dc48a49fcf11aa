import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from estimation.diagnostics import diagnose


def chains(persistence, length, seed):
    """Four parameters: plain, skewed with repeats, one chain off centre, one chain too wide."""
    noise = np.random.default_rng(seed).standard_normal((4, 4, length))
    draws = lfilter([1], [1, -persistence], noise)
    draws[1] = np.exp(draws[1][:, np.arange(length) // 3 * 3])
    draws[2, 0] += 1
    draws[3, 0] *= 3
    return draws


@pytest.mark.parametrize("persistence", [-0.6, 0.0, 0.7, 0.99])
@pytest.mark.parametrize("length", [16, 101, 1000])
def test_diagnostics_are_arvizs(persistence, length):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
    import xarray as xr

    draws = chains(persistence, length, seed=length)
    dataset = xr.Dataset({str(row): (("chain", "draw"), values) for row, values in enumerate(draws)})
    expected = [
        arviz.ess(dataset, method="bulk"),
        arviz.ess(dataset, method="tail", prob=(0.05, 0.95)),
        arviz.rhat(dataset),
    ]
    # Where a quantile falls on repeated draws, rounding decides on which side ArviZ counts them.
    for ours, theirs, rows in zip(
        diagnose(draws), expected, ([0, 1, 2, 3], [0, 2, 3], [0, 1, 2, 3]), strict=True
    ):
        np.testing.assert_allclose(ours[rows], [float(theirs[str(row)]) for row in rows], rtol=1e-8)


def test_effective_size_of_an_autoregression_is_the_closed_form():
    sizes = [diagnose(chains(0.7, 20_000, seed)[:1]).ess_bulk for seed in range(6)]
    assert np.mean(sizes) == pytest.approx(80_000 * 0.3 / 1.7, rel=0.05)


def test_chains_that_never_moved_do_not_pass():
    stuck = diagnose(np.ones((1, 4, 2000)))
    assert stuck.least_ess == 0 and np.isinf(stuck.r_hat[0])
