import math

import numpy as np
import pytest
from scipy import stats

from mclib import mcmc
from tests.mcmc.helpers import agrees

CORRELATED = np.linalg.cholesky(0.9 ** np.abs(np.subtract.outer(range(5), range(5))))
ROTATION = stats.ortho_group.rvs(5, random_state=0)


def standard(x):
    return -0.5 * (x**2).sum(axis=1)


@pytest.mark.parametrize(
    ("factor", "centre"),
    [
        (CORRELATED, 0),
        (CORRELATED, 1e5),
        (np.logspace(-8, 8, 5)[:, None] * CORRELATED, 0),
        (ROTATION * np.logspace(-3, 3, 5), 0),
    ],
    ids=["correlated", "far away", "badly scaled", "thin and oblique"],
)
def test_tuning_makes_any_gaussian_as_easy_as_the_standard_one(factor, centre):
    def whiten(x):
        return (x - centre) @ np.linalg.inv(factor).T

    start = np.random.default_rng(1).normal(size=(6, 5))
    run = mcmc.metropolis(lambda x: standard(whiten(x)), start, 10_000, rng=0)
    z = whiten(run.draws)
    assert run.draws.shape == (6, 10_000, 5)
    assert agrees(z.sum(axis=2), 0)
    assert agrees((z**2).sum(axis=2), 5)
    assert not agrees((z**2).sum(axis=2), 5.5)
    assert (mcmc.ess(z) > 60_000 / 30).all()  # perfect tuning gives about 60_000 / 17
    assert 0.18 < run.acceptance_rate.mean() < 0.38


def test_nan_is_never_accepted():
    run = mcmc.metropolis(lambda x: np.log(x) - x, np.ones((8, 1)), 10_000, rng=0)
    assert run.draws.min() > 0
    assert agrees(run.draws, 2)


def test_steps_are_frozen_after_the_warm_up():
    proposals = []

    def logpdf(x):
        proposals.append(x[:, 0].copy())
        return standard(x / 1000)

    run = mcmc.metropolis(logpdf, np.zeros((2, 1)), 3000, warmup=0, rng=0)
    steps = np.transpose(proposals[-2999:]) - run.draws[:, :-1, 0]
    assert stats.kstest(steps.ravel(), "norm").pvalue > 1e-6


@pytest.mark.parametrize("warmup", [0, 1, 7, 99, 150, 2000])
def test_a_given_warm_up_is_spent_exactly(warmup):
    run = mcmc.metropolis(standard, np.zeros((3, 2)), 50, warmup=warmup, rng=0)
    assert run.warmup == warmup


def test_acceptance_counts_the_moves():
    run = mcmc.metropolis(standard, np.zeros((300, 2)), 200, warmup=0, rng=0)
    moved = np.diff(run.draws[..., 0], prepend=0) != 0
    np.testing.assert_allclose(run.acceptance_rate, moved.mean(axis=1))


def test_lists_frozen_laws_and_single_chains_work():
    law = stats.multivariate_normal([0, 0])
    first = mcmc.metropolis(law, [[1, 2]], 20, warmup=200, rng=0)
    second = mcmc.metropolis(standard, np.array([[1.0, 2.0]]), 20, warmup=200, rng=0)
    np.testing.assert_allclose(first.draws, second.draws)


def test_neither_the_start_nor_the_chain_is_overwritten():
    def careless(x):
        x -= 5
        return standard(x)

    start = np.zeros((8, 1))
    assert agrees(mcmc.metropolis(careless, start, 3000, rng=0).draws, 5)
    assert not start.any()


@pytest.mark.parametrize(
    ("logpdf", "start", "error", "message"),
    [
        (lambda x: np.log(x) - x, [[1], [-1]], ValueError, r"start\[1\]"),
        (lambda x: np.log(x) - x, [[1], [0]], ValueError, "-inf"),
        (standard, [0, 0], ValueError, r"shape \(chains, d\)"),
        (standard, [[np.nan]], ValueError, "start must be finite"),
        (lambda x: -np.sum(x**2), np.ones((4, 2)), ValueError, "axis=1"),
        (lambda x: -(x**2), np.ones((4, 2)), ValueError, r"shape \(4, 2\)"),
        (lambda x: math.exp(x), np.ones((4, 1)), TypeError, "np.exp"),
        (lambda x: np.zeros(len(x)), np.ones((4, 2)), ValueError, "finite integral"),
        (3, [[0]], TypeError, "logpdf must be a function"),
    ],
)
def test_bad_input_is_refused(logpdf, start, error, message):
    with pytest.raises(error, match=message):
        mcmc.metropolis(logpdf, start, 100, rng=0)


def test_the_wrong_axis_is_refused_even_with_as_many_chains_as_coordinates():
    with pytest.raises(ValueError, match="chains are rows"):
        mcmc.metropolis(lambda x: -(x[0] ** 2) - x[1] ** 2, np.ones((2, 2)), 10)
    heats = np.array([1.0, 2.0])
    run = mcmc.metropolis(lambda x: standard(x) / heats, np.ones((2, 2)), 10, rng=0)
    assert run.draws.shape == (2, 10, 2)


@pytest.mark.parametrize(
    "logpdf", [lambda x: -standard(x), lambda x: np.exp(standard(x))]
)
def test_a_lost_sign_or_logarithm_is_refused(logpdf):
    with pytest.raises(ValueError, match="minus sign"):
        mcmc.metropolis(logpdf, np.ones((4, 1)), 1000, rng=1)


def test_a_discrete_law_is_refused():
    with pytest.raises(TypeError, match="metropolis_hastings"):
        mcmc.metropolis(stats.poisson(3), np.ones((4, 1)), 10)


@pytest.mark.parametrize("warmup", [None, 0])
def test_a_huge_dimension_is_refused_at_once(warmup):
    with pytest.raises(ValueError, match=r"at most .,000 coordinates"):
        mcmc.metropolis(standard, np.zeros((2, 10**5)), 10, warmup=warmup)


@pytest.mark.parametrize("start", [[1 / 3] * 3, [0.3, 0.3]])
def test_a_dirichlet_law_is_walked_with_or_without_its_last_share(start):
    run = mcmc.metropolis(stats.dirichlet([2, 3, 5]), [start] * 16, 4000, rng=0)
    assert run.draws.shape == (16, 4000, len(start))
    assert all(agrees(run.draws[..., j], [0.2, 0.3, 0.5][j]) for j in range(len(start)))


def test_a_law_in_scipys_newer_style_is_a_density():
    run = mcmc.metropolis(stats.Normal(mu=3, sigma=2), np.zeros((16, 1)), 3000, rng=0)
    assert agrees(run.draws, 3)
