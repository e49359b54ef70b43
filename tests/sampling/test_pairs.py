import numpy as np
import pytest

from mclib.sampling import (
    correlated_bernoulli,
    correlated_table,
    correlation_range,
    joint_table,
)
from tests.laws import assert_covariance, assert_frequencies

P, Q = np.array([0.5, 0.3, 0.2]), np.array([0.1, 0.2, 0.3, 0.4])
X, Y = np.array([3, -1, 10]), np.array([0, 1, 2, 7])


def test_joint_table():
    table = np.array([[0.1, 0, 0.3], [0.25, 0.3, 0.05]])
    x, y = joint_table(table, 50_000, 1).T
    assert_frequencies(np.bincount(3 * x + y), table)


def test_the_extremes_are_those_of_sorted_samples():
    x, y = np.sort(np.repeat(X, [5, 3, 2])), np.repeat(Y, [1, 2, 3, 4])
    expected = np.corrcoef(x, y[::-1])[0, 1], np.corrcoef(x, y)[0, 1]
    assert correlation_range(P, Q, values=(X, Y)) == pytest.approx(expected)


@pytest.mark.parametrize("share", [0, 0.3, 0.8, 1])
def test_a_table_has_the_margins_and_the_correlation(share):
    rho = np.interp(share, [0, 1], correlation_range(P, Q, values=(X, Y)))
    table = correlated_table(P, Q, rho, values=(X, Y))
    assert table.min() >= 0
    np.testing.assert_allclose(table.sum(axis=1), P)
    np.testing.assert_allclose(table.sum(axis=0), Q)
    cov = np.cov(np.repeat(X, 4), np.tile(Y, 3), aweights=table.ravel(), ddof=0)
    assert cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]) == pytest.approx(rho)


def test_rare_outcomes_are_not_lost_in_the_solver():
    rare = [1 - 1e-9, 1e-9]
    assert correlated_table(rare, rare, 0.5)[1, 1] == pytest.approx(5e-10, 1e-4, 0)


@pytest.mark.parametrize("rho", [-0.76, 0, 0.32])
def test_correlated_bernoulli(rho):
    cross = rho * np.sqrt(0.16 * 0.21)
    pairs = correlated_bernoulli(0.2, 0.7, rho, 100_000, 1)
    assert_covariance(pairs, [0.2, 0.7], [[0.16, cross], [cross, 0.21]])


@pytest.mark.parametrize("rho", [-0.77, 0.33, 2])
def test_an_unreachable_correlation_gets_the_range(rho):
    reachable = r"\[-0\.763763, 0\.327327\]"
    with pytest.raises(ValueError, match=reachable):
        correlated_bernoulli(0.2, 0.7, rho)
    with pytest.raises(ValueError, match=reachable):
        correlated_table([0.8, 0.2], [0.3, 0.7], rho)


def test_bad_margins_and_values():
    with pytest.raises(ValueError, match="constant"):
        correlation_range([1, 0], Q)
    with pytest.raises(ValueError, match="values must be a pair"):
        correlation_range(P, Q, values=(Y, X))


def test_an_impossible_value_does_not_affect_the_range():
    values = ([0, 1, 1e200], [0, 1])
    found = correlation_range([0.5, 0.5, 0], [0.5, 0.5], values=values)
    assert found == pytest.approx((-1, 1))
