import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import stats

from mclib.sampling import bernoulli, binomial, geometric, poisson
from tests.laws import assert_frequencies, assert_law, assert_mean

N = 100_000


def test_bernoulli():
    assert_law(bernoulli(0.3, N, 1), stats.bernoulli(0.3), unlike=stats.bernoulli(0.32))


def test_certain_outcomes_are_certain(extreme_rng):
    assert bernoulli([0, 1], rng=extreme_rng).tolist() == [0, 1]
    assert binomial(5, [0, 1], rng=extreme_rng, method="trials").tolist() == [0, 5]
    assert geometric(1, 3, extreme_rng).tolist() == [1, 1, 1]
    assert (geometric([4e-18, 0.5], rng=extreme_rng) >= 1).all()


@pytest.mark.parametrize("method", ["auto", "trials"])
def test_binomial_with_array_parameters(method):
    x = binomial([0, 5, 40], [0.5, 0.9, 0.3], (N, 3), 1, method=method)
    assert not x[:, 0].any()
    assert_law(x[:, 1], stats.binom(5, 0.9), unlike=stats.binom(5, 0.89))
    assert_law(x[:, 2], stats.binom(40, 0.3), unlike=stats.binom(41, 0.3))


@pytest.mark.parametrize(("method", "size"), [("auto", N), ("trials", 10_000)])
def test_binomial_keeps_no_table_of_trials(method, size):
    tracemalloc.start()
    x = binomial(3000, 0.5, size, 1, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6
    assert_law(x, stats.binom(3000, 0.5), unlike=stats.binom(3000, 0.502))


@pytest.mark.parametrize("method", ["inversion", "trials"])
def test_geometric_with_array_parameters(method):
    x = geometric([1, 0.6, 0.05], (N, 3), 1, method=method)
    assert (x[:, 0] == 1).all()
    assert_law(x[:, 1], stats.geom(0.6), unlike=stats.geom(0.62))
    assert_law(x[:, 2], stats.geom(0.05), unlike=stats.geom(0.053))


def test_geometric_where_one_minus_p_rounds_to_one():
    x = geometric(1e-17, N, 1)
    assert_mean(x <= 6.93147e16, 0.5)
    assert_law(x * 1e-17, stats.expon())


@pytest.mark.parametrize("p", [4e-18, 1e-16, 9e-13])
def test_the_last_digits_of_a_vast_geometric_draw_are_random(p):
    x = geometric(p, N, 1)
    assert_frequencies(np.bincount(x % 16), np.full(16, 1 / 16))
    assert_law(x * p, stats.expon())


@pytest.mark.parametrize("method", ["auto", "products"])
def test_poisson_with_array_parameters(method):
    x = poisson([0, 0.2, 12], (N, 3), 1, method=method)
    assert not x[:, 0].any()
    assert_law(x[:, 1], stats.poisson(0.2), unlike=stats.poisson(0.22))
    assert_law(x[:, 2], stats.poisson(12), unlike=stats.poisson(12.2))


@pytest.mark.parametrize("method", ["auto", "products"])
def test_poisson_where_the_threshold_underflows(method):
    x = poisson(900, 10_000, 1, method=method)
    assert_mean(x, 900)
    assert_mean((x - 900) ** 2, 900)


@pytest.mark.parametrize("lam", [2e9, 1e13, 1e18])
def test_poisson_with_a_vast_mean(lam):
    assert_law((poisson(lam, N, 1) - lam) / np.sqrt(lam), stats.norm())


def test_binomial_with_very_many_trials():
    assert_law(binomial(1e15, 1e-15, N, 1), stats.poisson(1))
    assert_law((binomial(4e14, 0.5, N, 1) - 2e14) / 1e7, stats.norm())


@pytest.mark.parametrize(
    ("sampler", "least", "most"),
    [
        (partial(geometric, 1e-9), 1, 1),
        (partial(geometric, 0.02, method="trials"), 48, 75),
        (partial(binomial, 30, 0.5, method="trials"), 30, 30),
        (partial(binomial, 1e12, 0.5), 1, 4),
        (partial(poisson, 30, method="products"), 30, 33),
        (partial(poisson, 1e18), 1, 10),
    ],
)
def test_cost(sampler, least, most, uniforms_per_draw):
    assert least <= uniforms_per_draw(sampler) <= most


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(geometric, 1e-25), "overflow"),
        (partial(geometric, 0), "p must be"),
        (partial(geometric, 1e-12, method="trials"), "1e\\+12 uniforms"),
        (partial(geometric, 0.5, method="coins"), "'inversion', 'trials'"),
        (partial(bernoulli, 1.5), "at most 1, got 1.5"),
        (partial(binomial, 2.5, 0.5), "n must be a whole number"),
        (partial(binomial, 1e12, 0.5, method="trials"), "uniforms"),
        (partial(poisson, -1), "lam must be"),
        (partial(poisson, 1e19), "lam must be"),
        (partial(poisson, 1e12, method="products"), "uniforms"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
