import numpy as np
import pytest
from scipy import stats

from mclib.sampling import composition, marginalisation, sequential
from tests.laws import assert_covariance, assert_law

N = 50_000


def test_any_stretch_of_a_composition_has_the_mixed_law():
    parts = [stats.norm(-2), stats.cauchy(), lambda size, rng: rng.random(size)]
    x = composition([0.3, 0, 0.7], parts, N, 1)
    for stretch in (x, x[:2000]):
        assert_law(stretch, lambda t: 0.3 * stats.norm.cdf(t + 2) + 0.7 * t.clip(0, 1))


def test_composition_of_whole_and_real_numbers_and_of_vectors():
    x = composition([0.5, 0.5], [stats.poisson(0), stats.uniform(1)], 10_000, 1)
    assert_law(x[x > 0], stats.uniform(1))
    pair = stats.multivariate_normal([0, 0])
    assert composition([0.5, 0.5], [pair, pair], (4, 3), 1).shape == (4, 3, 2)
    with pytest.raises(ValueError, match="one shape"):
        composition([0.5, 0.5], [pair, stats.norm()], 100, 1)
    with pytest.raises(ValueError, match="one entry for each"):
        composition([0.5, 0.5], [pair])


def test_a_gamma_mixture_of_poissons_is_negative_binomial():
    x = marginalisation(stats.gamma(3), lambda v, rng: rng.poisson(v), N, 1)
    assert_law(x, stats.nbinom(3, 0.5), unlike=stats.poisson(3))
    with pytest.raises(ValueError, match="given must return 5 points"):
        marginalisation(stats.gamma(3), lambda v, rng: rng.normal(), 5)


def test_sequential_conditionals():
    stages = [
        stats.norm(),
        lambda u, x: x + stats.norm.ppf(u),
        lambda u, x, y: y - 2 * x + stats.norm.ppf(u),
    ]
    cov = [[1, 1, -1], [1, 2, 0], [-1, 0, 3]]
    assert_covariance(sequential(stages, N, 1), np.zeros(3), cov)
    with pytest.raises(TypeError, match="non-empty list"):
        sequential(stats.norm())
