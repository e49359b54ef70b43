import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from mclib.sampling import (
    conditional_inversion,
    generalised_inverse,
    inversion,
    quantile_transform,
)
from tests.laws import assert_frequencies, assert_law

N = 50_000
LEVELS = np.array([1e-200, 1e-9, 0.2, 0.49, 0.77, 1 - 1e-6])


def test_inversion_of_a_function_and_of_a_law():
    assert_law(inversion(np.cbrt, N, 1), stats.beta(3, 1), unlike=stats.beta(3.3, 1))
    assert_law(inversion(stats.geom(0.2), N, 1), stats.geom(0.2))


def test_inversion_at_extreme_uniforms(extreme_rng):
    assert abs(inversion(stats.norm(), rng=extreme_rng)) < 9


def test_bad_quantile_functions():
    with pytest.raises(TypeError, match=r"np\.exp"):
        inversion(lambda u: -math.log(u), 5)
    with pytest.raises(ValueError, match="NaN"):
        inversion(lambda u: u * np.nan, 5)


@pytest.mark.parametrize(
    "law",
    [stats.norm(-1e9), stats.cauchy(), stats.expon(0, 1e-30), stats.poisson(4)],
)
def test_numerical_inverse_against_scipy(law):
    np.testing.assert_allclose(generalised_inverse(law, LEVELS), law.ppf(LEVELS), 1e-9)


def test_jumps_and_flats_are_exact():
    def cdf(x):
        return 0.25 * (x >= -0.1) + 0.25 * np.clip(x, 0, 1) + 0.5 * (x >= 3)

    found = generalised_inverse(cdf, [0.1, 0.25, 0.375, 0.5, 0.5001, 1])
    np.testing.assert_allclose(found, [-0.1, -0.1, 0.5, 1, 3, 3], rtol=1e-15)


def test_formulas_that_hold_only_on_the_support():
    cdf = partial(generalised_inverse, lambda x: 3 * x**2 - 2 * x**3, low=0, high=1)
    assert_law(inversion(cdf, 10_000, 1), stats.beta(2, 2))
    assert generalised_inverse(lambda x: 1 - np.exp(-x), 0.5) == pytest.approx(
        np.log(2)
    )


@pytest.mark.parametrize(
    ("cdf", "u", "message"),
    [
        (lambda x: 0.5 * stats.norm.cdf(x), 0.7, "rise from 0 to 1"),
        (lambda x: 0.5, 0.2, "rise from 0 to 1"),
        (lambda x: x - 0.5, 0.5, "give the support"),
        (stats.norm(), 0, "u must be"),
    ],
)
def test_bad_distribution_functions(cdf, u, message):
    with pytest.raises(ValueError, match=message):
        generalised_inverse(cdf, u)


def test_conditional_inversion_in_both_tails():
    low, high = [-1, 30, -np.inf], [2, np.inf, -30]
    x = conditional_inversion(stats.norm(), low, high, (N, 3), 1)
    for column, a, b in zip(x.T, low, high, strict=True):
        assert_law(column, stats.truncnorm(a, b))


@pytest.mark.parametrize("low", [0, 6])
def test_conditional_inversion_of_a_discrete_law_excludes_low(low):
    law = stats.poisson(4)
    x = conditional_inversion(law, low, low + 3, 10_000, 1).astype(int)
    probs = law.pmf(low + np.arange(4)) * [0, 1, 1, 1]
    assert_frequencies(np.bincount(x - low), probs / probs.sum())


@pytest.mark.parametrize(("low", "high"), [(2, 1), (40, np.inf), (0, 1e-15)])
def test_intervals_that_inversion_cannot_resolve(low, high):
    with pytest.raises(ValueError, match="too little probability"):
        conditional_inversion(stats.norm(), low, high)


def test_quantile_transform():
    z = np.array([[-30, -1], [0.5, 30]])
    x = quantile_transform(z, stats.norm(), stats.lognorm(1))
    np.testing.assert_allclose(x, np.exp(z))
    assert quantile_transform(0.5, np.square, np.cbrt) == pytest.approx(0.25 ** (1 / 3))
    with pytest.raises(ValueError, match="continuous"):
        quantile_transform([1], stats.poisson(1), stats.norm())


@pytest.mark.parametrize(
    ("law", "low"),
    [(stats.binom(100, 0.3), 80), (stats.poisson(3), 30), (stats.geom(0.5), 80)],
)
def test_discrete_tails_beyond_the_reach_of_one_minus_q(law, low):
    x = conditional_inversion(law, low, np.inf, 2000, 1).astype(int) - low
    probs = np.append(law.pmf(low + np.arange(1, 3)), law.sf(low + 2)) / law.sf(low)
    assert_frequencies(np.bincount(x.clip(max=3), minlength=4), [0, *probs])


def test_continuous_tails_beyond_the_reach_of_one_minus_q():
    x = conditional_inversion(stats.foldnorm(1), 12, np.inf, 2000, 1)
    assert_law(x, stats.truncnorm(11, np.inf, loc=1))
    with pytest.raises(ValueError, match="too coarse"):
        conditional_inversion(stats.rice(1), 9, np.inf, 20, 1)


def test_quantile_transform_far_into_the_targets_tail():
    law, tail = stats.poisson(3), stats.norm.sf(10)
    k = quantile_transform(10, stats.norm(), law)
    assert law.sf(k) <= tail < law.sf(k - 1)
    for bounded in (stats.uniform(), stats.beta(2, 0.5), stats.binom(1, 0.5)):
        assert quantile_transform(10, stats.norm(), bounded) == pytest.approx(1)


def test_quantile_transform_refuses_a_point_without_a_rank():
    for x, source in [(50, stats.norm()), (-1, stats.uniform()), (2, stats.uniform())]:
        with pytest.raises(ValueError, match="plausible draw"):
            quantile_transform(x, source, stats.expon())
    assert np.isfinite(quantile_transform([0, 1], stats.uniform(), stats.norm())).all()
