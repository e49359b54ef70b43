import itertools

import numpy as np
import pytest
from scipy import stats

from mclib import mcmc
from tests.mcmc.helpers import agrees


def gamma_two(x):
    return np.log(x) - x


def jiggle(x, rng):
    return x + 3 * rng.normal(size=x.shape)


def test_an_asymmetric_proposal_needs_its_correction():
    def stretch(x, rng):
        return x * np.exp(1.5 * rng.normal(size=len(x)))

    def log_proposal(x, y):
        return -np.log(y) - np.log(y / x) ** 2 / 4.5

    arguments = gamma_two, stretch, np.ones(16, dtype=int), 4000
    right = mcmc.metropolis_hastings(*arguments, log_proposal=log_proposal, rng=0)
    wrong = mcmc.metropolis_hastings(*arguments, warmup=100, rng=0)
    assert agrees(right.draws, 2)
    assert not agrees(wrong.draws, 2)


def test_nan_is_never_accepted_and_rejections_repeat_the_state():
    run = mcmc.metropolis_hastings(gamma_two, jiggle, [2.0] * 16, 4000, rng=0)
    assert run.draws.min() > 0
    assert agrees(run.draws, 2)
    moved = np.diff(run.draws, prepend=2.0) != 0
    np.testing.assert_allclose(run.acceptance_rate, moved.mean(axis=1))


def test_states_may_be_labels():
    def logpmf(x):
        return np.where(x == "rain", 0, np.log(3))

    def propose(x, rng):
        return rng.choice(["rain", "sunshine"], len(x))

    run = mcmc.metropolis_hastings(logpmf, propose, ["rain"] * 8, 2000, warmup=9, rng=0)
    assert agrees(run.draws == "sunshine", 0.75)


def test_ising_model_agrees_with_enumeration():
    def bonds(s):
        return (s * (np.roll(s, 1, axis=-1) + np.roll(s, 1, axis=-2))).sum(
            axis=(-1, -2)
        )

    def flip(s, rng):
        s[np.arange(len(s)), *rng.integers(3, size=(2, len(s)))] *= -1
        return s

    every = bonds(np.reshape(list(itertools.product([-1, 1], repeat=9)), (-1, 3, 3)))
    start = np.ones((16, 3, 3), dtype=np.int8)
    run = mcmc.metropolis_hastings(
        lambda s: 0.2 * bonds(s), flip, start, 12_000, warmup=500, rng=0
    )
    assert run.draws.dtype == np.int8
    assert (start == 1).all()
    assert agrees(bonds(run.draws), np.average(every, weights=np.exp(0.2 * every)))
    assert not agrees(bonds(run.draws), np.average(every, weights=np.exp(0.22 * every)))


def test_gibbs_gives_the_beta_binomial_marginal():
    conditionals = [
        lambda s, rng: rng.binomial(10, s[:, 1]),
        lambda s, rng: rng.beta(2 + s[:, 0], 14 - s[:, 0]),
    ]
    run = mcmc.gibbs(conditionals, np.tile([0, 0.5], (20_000, 1)), 1, warmup=40, rng=0)
    x, y = run.draws[:, 0].T
    counts = np.bincount(x.astype(int), minlength=11)

    def fit(a, b):
        return stats.chisquare(
            counts, len(x) * stats.betabinom(10, a, b).pmf(range(11))
        )

    assert fit(2, 4).pvalue > 1e-6 > fit(2.2, 4).pvalue
    # Updating from stale values would keep both marginals and lose the dependence.
    assert abs((x * y).mean() - 10 * stats.beta(2, 4).moment(2)) < 5 * stats.sem(x * y)


def test_warm_up_is_the_start_of_the_same_run():
    whole = mcmc.metropolis_hastings(stats.norm(), jiggle, [0, 1], 30, rng=0)
    rest = mcmc.metropolis_hastings(stats.norm(), jiggle, [0, 1], 20, warmup=10, rng=0)
    assert (whole.draws[:, 10:] == rest.draws).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": [1, -1]}, r"start\[1\] = -1 gives nan"),
        ({"start": 1}, "one state per chain"),
        ({"propose": lambda x, rng: 1.0}, "propose must return shape"),
        ({"logpdf": lambda x: -np.sum(x**2)}, "one value per chain"),
        ({"logpdf": lambda x: np.where(x > 2, np.inf, 0)}, r"below \+inf"),
        ({"log_proposal": lambda x, y: np.log(y - x)}, "must be finite"),
        ({"n": 10.5}, "n must"),
        ({"n": 1e15}, "memory"),
        ({"warmup": -1}, "warmup"),
    ],
)
def test_metropolis_hastings_refuses_bad_input(changes, message):
    good = {"logpdf": gamma_two, "propose": jiggle, "start": [1, 2], "n": 200, "rng": 0}
    with pytest.raises(ValueError, match=message):
        mcmc.metropolis_hastings(**good | changes)


@pytest.mark.parametrize(
    ("conditionals", "message"),
    [
        ([], "list of 1 functions"),
        ([lambda x, rng: rng.random()], "one value per chain"),
        ([lambda x, rng: np.full(2, np.nan)], "finite"),
    ],
)
def test_gibbs_refuses_bad_conditionals(conditionals, message):
    with pytest.raises(ValueError, match=message):
        mcmc.gibbs(conditionals, [[0], [1]], 5)


def test_gibbs_refuses_the_wrong_axis_even_with_as_many_chains_as_coordinates():
    conditionals = [lambda x, rng: rng.normal(x[1]), lambda x, rng: rng.normal(x[0])]
    with pytest.raises(ValueError, match="chains are rows"):
        mcmc.gibbs(conditionals, np.zeros((2, 2)), 3)
