"""Independent draws pass, whatever their law, and what only resembles them fails."""

import itertools

import numpy as np
import pytest
from scipy import stats

from mclib.course import _independence
from mclib.course.grading import WrongAnswer, draws, require_unbiased


def fitted_control(n, rng):
    """A coefficient fitted to the same draws ties them a little, yet is honest."""
    z = rng.normal(size=n)
    y, control = np.maximum(np.expm1(z / 3), 0), np.maximum(z, 0)
    beta = np.cov(y, control)[0, 1] / control.var(ddof=1)
    return y - beta * (control - stats.norm.pdf(0))


HONEST = {
    "normal": lambda n, rng: rng.normal(size=n),
    "huge": lambda n, rng: 1e200 * rng.random(n),
    "Cauchy": lambda n, rng: rng.standard_cauchy(n),
    "coin": lambda n, rng: rng.random(n) < 0.5,
    "rare": lambda n, rng: rng.random(n) < 0.008,
    "nearly sure": lambda n, rng: rng.random(n) < 0.99,
    "geometric": lambda n, rng: rng.geometric(0.001, n),
    "call": lambda n, rng: np.maximum(rng.lognormal(0, 2, n) - 5, 0),
    "global stream": lambda n, rng: stats.norm.rvs(size=n),
    "fitted control": fitted_control,
}


def shrunk(x):
    return x.mean() + 0.3 * (x - x.mean())


def mirrored(u):
    return -np.log(np.concatenate([u, 1 - u]))


FALSE = {
    "all equal": [lambda n, rng: np.full(n, 0.5)],
    "same on every call": [lambda n, rng: np.random.default_rng(1).random(n)],
    "sorted": [
        lambda n, rng: np.sort(rng.random(n)),
        lambda n, rng: np.sort(rng.random(n) < 0.01)[::-1],
    ],
    "neighbours": [
        lambda n, rng: np.repeat(rng.random(n // 2), 2),
        lambda n, rng: rng.normal(np.sort(rng.random(n) < 0.5) / 2),
        lambda n, rng: np.convolve(rng.random(n + 1), [1, 0.5], "valid"),
    ],
    "repeat the same values": [
        lambda n, rng: np.tile(rng.random(n // 2), 2),
        lambda n, rng: np.tile(rng.random(n // 2) < 0.1, 2),
        lambda n, rng: rng.choice(rng.random(n), n),
    ],
    "shrunk": [
        lambda n, rng: shrunk(rng.exponential(size=n)),
        lambda n, rng: rng.normal() + rng.normal(size=n),
    ],
    "more even": [
        lambda n, rng: stats.zscore(rng.exponential(size=n)),
        lambda n, rng: (rng.permutation(n) + rng.random(n)) / n,
        lambda n, rng: rng.permutation(mirrored(rng.random(n // 2))),
    ],
}


@pytest.mark.parametrize("name", HONEST)
def test_independent_draws_pass(name):
    rng = np.random.default_rng(0)
    for _ in range(10):
        assert draws(lambda n: HONEST[name](n, rng), 5000).shape == (5000,)


@pytest.mark.parametrize(
    ("reason", "sampler"), [(k, each) for k in FALSE for each in FALSE[k]]
)
def test_other_numbers_are_named(reason, sampler):
    rng = np.random.default_rng(0)
    with pytest.raises(WrongAnswer, match=reason):
        draws(lambda n: sampler(n, rng), 10_000)


def test_rows_may_depend_within_but_not_between():
    rng = np.random.default_rng(0)
    paths = lambda n: np.cumsum(rng.normal(size=(n, 4)) * [0, 1, 1, 1], axis=1)
    assert draws(paths, 5000, shape=4).shape == (5000, 4)
    with pytest.raises(WrongAnswer, match="sorted"):
        draws(lambda n: np.sort(paths(n), axis=0), 5000, shape=4)
    with pytest.raises(WrongAnswer, match="shape"):
        draws(paths, 5000, shape=3)


def test_the_runs_test_is_exact():
    orders = np.array(list(itertools.product([False, True], repeat=11)))
    orders = orders[orders.sum(axis=1) == 4]
    runs = (np.diff(orders.astype(int), prepend=0) == 1).sum(axis=1)
    for count in (1, 2, 4):
        tail = min(np.mean(runs <= count), np.mean(runs >= count))
        found = _independence._chance_of_runs(orders[runs == count][0])
        assert found == pytest.approx(2 * tail)


def test_a_bias_of_four_standard_errors_is_rejected():
    rng, size, passed = np.random.default_rng(0), 2500, 0
    for _ in range(30):
        require_unbiased(lambda n: rng.normal(size=n), 0, size)
        require_unbiased(lambda n: rng.normal(1, size=n), 0, size, slack=1)
        try:
            require_unbiased(lambda n: rng.normal(4 / size**0.5, size=n), 0, size)
            passed += 1
        except WrongAnswer as fault:
            assert "the mean of" in str(fault)
    assert passed <= 3  # each passes with a chance below 0.5%; one look passes 90%
