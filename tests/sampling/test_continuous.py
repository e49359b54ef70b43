from functools import partial

import numpy as np
import pytest
from scipy import stats

from mclib.sampling import erlang, exponential, laplace, normal
from tests.laws import assert_covariance, assert_law

N = 100_000


def test_exponential_takes_a_rate():
    assert_law(exponential(4, N, 1), stats.expon(0, 0.25), unlike=stats.expon(0, 0.27))


def test_laplace():
    assert_law(laplace(1, 2, N, 1), stats.laplace(1, 2), unlike=stats.laplace(1, 2.2))


@pytest.mark.parametrize(
    "method", ["box-muller", "laplace", "exponentials", "inversion"]
)
def test_normal_draws_are_normal_and_uncorrelated(method):
    x = normal(3, 2, (N, 2), 1, method=method)
    assert_law(x, stats.norm(3, 2), unlike=stats.norm(3, 2.1))
    assert_covariance(x, [3, 3], 4 * np.eye(2))


@pytest.mark.parametrize("method", ["auto", "sum"])
@pytest.mark.parametrize("k", [3, 30])
def test_erlang_with_array_parameters(method, k):
    x = erlang([1, k], [5, 2], (N, 2), 1, method=method)
    assert_law(x[:, 0], stats.expon(0, 0.2))
    assert_law(x[:, 1], stats.gamma(k, 0, 0.5), unlike=stats.gamma(k + 0.3, 0, 0.5))


def test_erlang_with_many_terms():
    assert_law(erlang(2000, 1, 2000, 1, method="sum"), stats.gamma(2000))
    assert_law(erlang(1e12, 1, 2000, 1), stats.norm(1e12, 1e6))


@pytest.mark.parametrize(
    "sampler",
    [
        exponential,
        laplace,
        normal,
        partial(normal, method="inversion"),
        partial(erlang, 3),
    ],
)
def test_extreme_uniforms_give_finite_draws(sampler, extreme_rng):
    assert np.abs(sampler(size=4, rng=extreme_rng)).max() < 120


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(exponential, 0), "rate must be"),
        (partial(laplace, 0, -1), "scale must be"),
        (partial(normal, np.nan), "mean must be"),
        (partial(normal, method="polar"), "box-muller"),
        (partial(erlang, 0), "k must be"),
        (partial(erlang, 1e12, method="sum"), "uniforms"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
