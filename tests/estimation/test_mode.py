import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimation.coordinates import Coordinates
from estimation.modes.maximum import find_maximum
from estimation.target import Target
from priors.distributions import Prior
from priors.joint import JointPrior
from tests.estimation import targets


def maximum(known):
    return find_maximum(known.target(), np.random.default_rng(0))


def test_mode_and_covariance_of_a_badly_scaled_normal():
    found, scales = maximum(targets.correlated()), np.geomspace(0.003, 3, 6)
    np.testing.assert_allclose((found.theta - 1) / scales, 0, atol=1e-3)
    expected = 0.98 ** np.abs(np.subtract.outer(range(6), range(6))) * np.outer(scales, scales)
    np.testing.assert_allclose(found.covariance, expected, rtol=1e-4)


def test_the_mode_is_that_of_the_parameters_not_of_their_coordinates():
    joint = JointPrior("ab", [Prior("gamma", 2, 1), Prior("beta", 0.25, np.sqrt(3 / 144))])
    found = find_maximum(Target(joint, joint.log_density), np.random.default_rng(0))
    np.testing.assert_allclose(found.theta, [1.5, 1 / 6], rtol=1e-4)
    np.testing.assert_allclose(np.diag(found.covariance), [0.75, 1 / (36 + 5 * 36 / 25)], rtol=2e-3)


def test_parameters_at_a_bound_are_found_and_held():
    found = maximum(targets.bounded())
    assert found.at_bound.tolist() == [True, True, False]
    np.testing.assert_allclose(found.theta, [0, 1, -1], atol=1e-4)
    np.testing.assert_allclose(np.diag(found.covariance), [np.nan, np.nan, 1], rtol=2e-3)


def test_the_higher_of_two_modes_is_found():
    np.testing.assert_allclose(maximum(targets.two_modes()).theta, -1.5, atol=1e-3)


def test_a_search_that_ends_on_an_edge_says_so():
    found = maximum(targets.cliff())
    assert not found.is_level and np.isnan(found.covariance).all()
    np.testing.assert_allclose(found.theta, np.sqrt(0.5), atol=0.005)


@given(st.lists(st.floats(-6, 6), min_size=4, max_size=4))
def test_coordinates_invert_and_have_the_slopes_that_they_report(point):
    priors = [
        Prior("beta", 1, 0.5, -1, 2),
        Prior("gamma", 3, 1, 1),
        Prior("flat", upper=5),
        Prior("normal", 9, 2),
    ]
    frame, point = Coordinates.of(JointPrior("abcd", priors), np.ones(4)), np.array(point)
    theta, log_slope = frame.to_params(point)
    assert frame.to_points(theta) == pytest.approx(point, abs=1e-9)
    slope = (frame.to_params(point + 1e-6)[0] - frame.to_params(point - 1e-6)[0]) / 2e-6
    np.testing.assert_allclose(np.abs(slope), np.exp(log_slope), rtol=1e-5)
