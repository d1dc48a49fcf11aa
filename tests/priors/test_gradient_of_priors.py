import numpy as np
import pytest
from numpy.testing import assert_allclose

from priors.distributions import Prior
from priors.families import FAMILIES
from priors.joint import JointPrior


@pytest.mark.parametrize("family", FAMILIES)
def test_the_slope_of_each_family_matches_differences(family):
    prior, values = Prior(family, 0.5, 0.1), np.array([0.4, 0.5, 0.63])
    slopes = JointPrior(["x"], [prior]).with_gradient(values[:, None])[1][:, 0]
    expected = (prior.log_density(values + 1e-6) - prior.log_density(values - 1e-6)) / 2e-6
    assert_allclose(slopes, expected, rtol=1e-6, atol=1e-8)
