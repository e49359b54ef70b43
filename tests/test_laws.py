"""The harness must pass a right law and fail a slightly wrong one."""

import numpy as np
import pytest
from scipy import stats

from tests import laws


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (stats.norm(), stats.norm(0.04)),
        (stats.norm(), stats.norm(0, 1.07)),
        (stats.norm(), stats.t(10)),
        (stats.poisson(4), stats.poisson(4.08)),
        (stats.poisson(4), stats.binom(40, 0.1)),
        (stats.geom(0.001), stats.geom(0.001, loc=1)),
    ],
)
def test_a_slightly_wrong_law_is_rejected(right, wrong):
    draws = right.rvs(200_000, random_state=np.random.default_rng(1))
    laws.assert_law(draws, right)
    with pytest.raises(AssertionError, match="do not follow"):
        laws.assert_law(draws, wrong)


def test_a_control_that_cannot_be_told_apart_fails():
    draws = np.random.default_rng(1).normal(size=100)
    with pytest.raises(AssertionError, match="not rejected"):
        laws.assert_law(draws, stats.norm(), unlike=stats.norm(0.001))


def test_p_values_of_a_right_discrete_law_are_uniform():
    rng, probs = np.random.default_rng(1), [0.5, 0.3, 0.19, 0.007, 0.003]
    tables = rng.multinomial(4000, probs, 1000)
    laws.assert_law([laws.frequencies_p_value(t, probs) for t in tables], stats.uniform)


def test_one_impossible_outcome_is_enough():
    assert laws.frequencies_p_value([500, 499, 1], [0.5, 0.5, 0]) == 0
    assert laws.p_value([0.1, np.nan], stats.norm()) == 0
    assert laws.p_value([1, 1.5], stats.poisson(1)) == 0


def test_wrong_moments_are_rejected():
    rows = np.random.default_rng(1).normal(size=(100_000, 2))
    laws.assert_covariance(rows, [0, 0], np.eye(2))
    with pytest.raises(AssertionError):
        laws.assert_mean(rows, [0, 0.04])
    with pytest.raises(AssertionError):
        laws.assert_covariance(rows, [0, 0], [[1, 0.04], [0.04, 1]])
