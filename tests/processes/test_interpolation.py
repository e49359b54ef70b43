import numpy as np
import pytest

from mclib import processes
from tests.processes.checks import has_moments


def smooth(s, t):
    return np.exp(-((s - t) ** 2) / 2)


def test_the_law_is_the_schur_complement_and_the_draws_follow_it():
    seen, new, values = np.array([1.0, 2.5]), np.array([0, 2, 4.0]), [3, -1]
    cross = smooth(new[:, None], seen)
    weights = cross @ np.linalg.inv(smooth(seen[:, None], seen))
    mean = np.sin(new) + weights @ (values - np.sin(seen))
    cov = smooth(new[:, None], new) - weights @ cross.T
    law = processes.conditional_law(np.sin, smooth, seen, values, new)
    assert np.allclose(law[0], mean)
    assert np.allclose(law[1], cov)
    draws = processes.interpolate(np.sin, smooth, seen, values, new, 20_000, 1)
    assert has_moments(draws, mean, cov)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_brownian_motion_gives_the_bridge_at_any_scale(scale):
    mean, cov = processes.conditional_law(
        0, lambda s, t: scale**2 * np.minimum(s, t), [0, 4], [0, 2 * scale], [1, 4, 5]
    )
    assert np.allclose(mean / scale, [0.5, 2, 2])
    assert np.allclose(cov / scale**2, np.diag([0.75, 0, 1]))


def test_crowded_observations_of_a_smooth_process():
    seen, new = np.linspace(0, 3, 40), np.linspace(0, 3, 101)
    draws = processes.interpolate(0, smooth, seen, np.sin(seen), new, 5, 2)
    assert np.allclose(draws, np.sin(new), atol=1e-4)


@pytest.mark.parametrize("count", [10, 40, 200])
def test_rounding_does_not_pass_for_knowledge_beyond_the_data(count):
    seen = np.linspace(0, 3, count)
    mean, cov = processes.conditional_law(0, smooth, seen, np.sin(seen), [4])
    assert abs(mean[0] - np.sin(4)) < 3 * np.sqrt(cov[0, 0]) < 1


@pytest.mark.parametrize(
    ("covariance", "values", "message"),
    [
        (np.minimum, [1, 1], "possible"),
        (lambda s, t: np.ones_like(s), [0, 1], "possible"),
        (np.minimum, [0], "values"),
        (np.maximum, [0, 1], "definite"),
        (lambda s, t: 1, [0, 1], "covariance"),
        (min, [0, 1], "whole arrays"),
    ],
)
def test_bad_arguments_are_named(covariance, values, message):
    with pytest.raises((TypeError, ValueError), match=message):
        processes.interpolate(0, covariance, [0, 1], values, [0.5])
