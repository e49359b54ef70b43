import numpy as np
import pytest
from scipy import stats

from mclib import mcmc

KERNEL = np.array([[0.5, 0.5, 0.0], [0.1, 0.6, 0.3], [0.2, 0.0, 0.8]])


def test_transitions_follow_the_rows_and_not_the_columns():
    path = mcmc.simulate_chain(KERNEL, np.zeros(50), 1000, rng=0)
    counts = np.zeros((3, 3))
    np.add.at(counts, (path[:, :-1], path[:, 1:]), 1)
    visits = counts.sum(axis=1, keepdims=True)
    error = np.sqrt(visits * KERNEL * (1 - KERNEL))
    assert (np.abs(counts - visits * KERNEL) <= 5 * error).all()
    assert not (np.abs(counts - visits * KERNEL.T) <= 5 * error).all()


def test_a_path_leaves_out_its_start_and_repeats_with_its_seed():
    assert mcmc.simulate_chain([[0, 1], [1, 0]], [0, 1], 2).tolist() == [[1, 0], [0, 1]]
    first, second = (mcmc.simulate_chain(KERNEL, 0, 1e2, rng=0) for _ in range(2))
    assert first.shape == (100,)
    assert (first == second).all()


@pytest.mark.parametrize(
    ("kernel", "expected"),
    [
        (KERNEL, np.linalg.matrix_power(KERNEL, 500)[0]),
        ([[0, 1], [1, 0]], [0.5, 0.5]),
        ([[0.5, 0.5, 0], [0, 0.9, 0.1], [0, 0.3, 0.7]], [0, 0.75, 0.25]),
        ([[1, 1e-20], [3e-20, 1]], [0.75, 0.25]),
        ([[1]], [1]),
    ],
)
def test_stationary_law(kernel, expected):
    np.testing.assert_allclose(mcmc.stationary_law(kernel), expected, rtol=1e-12)


def test_detailed_balance_holds_to_rounding_with_an_asymmetric_proposal():
    rng = np.random.default_rng(0)
    weights, proposal = rng.exponential(size=7), rng.dirichlet(np.ones(7), 7)
    kernel = mcmc.metropolis_kernel(weights, proposal)
    flow = weights[:, None] * kernel
    np.testing.assert_allclose(flow, flow.T, rtol=1e-13)
    np.testing.assert_allclose(kernel.sum(axis=1), 1, rtol=1e-14)
    np.testing.assert_allclose(mcmc.stationary_law(kernel), weights / weights.sum())
    # Of each pair of opposite moves, one is always accepted.
    assert (
        np.isclose(np.maximum(kernel / proposal, (kernel / proposal).T), 1).sum() >= 42
    )
    uncorrected = (
        weights[:, None] * proposal * np.minimum(1, weights / weights[:, None])
    )
    assert not np.allclose(uncorrected, uncorrected.T)


def test_impossible_states_are_left_and_tiny_probabilities_survive():
    weights = np.append(stats.poisson(0.01).pmf(range(30)), 0)
    kernel = mcmc.metropolis_kernel(weights, np.full((31, 31), 1 / 31))
    np.testing.assert_allclose(mcmc.stationary_law(kernel), weights, rtol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mcmc.stationary_law(np.eye(2)), "one stationary law"),
        (lambda: mcmc.stationary_law([[0.5, 0.4], [0, 1]]), "row 0 of kernel.*0.9"),
        (lambda: mcmc.stationary_law([[0.5, 0.5]]), "square"),
        (lambda: mcmc.simulate_chain(KERNEL, 3, 5), "start"),
        (lambda: mcmc.simulate_chain(KERNEL, 0.5, 5), "whole"),
        (lambda: mcmc.simulate_chain(KERNEL, 0, 1e15), "memory"),
        (lambda: mcmc.metropolis_kernel([0, 0, 0], KERNEL), "not all zero"),
        (lambda: mcmc.metropolis_kernel([1, 2], KERNEL), "3 numbers"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_chance_too_small_to_divide_by_is_refused():
    with pytest.raises(ValueError, match="at least 1e-300"):
        mcmc.stationary_law([[0, 1], [1e-320, 1]])
