import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mclib
from mclib import ReliabilityWarning, integrate
from tests.agreement import agrees, variance_per_evaluation

METHODS = ["plain", "antithetic", "stratified", "qmc"]
every_method = pytest.mark.parametrize("method", METHODS)


def bowl(x):
    return 4 / (1 + x**2)


@every_method
def test_interval_and_reversed_interval(method):
    forward = integrate(np.exp, -1, 2, method=method, rng=0)
    assert agrees(forward, math.exp(2) - math.exp(-1))
    assert not agrees(forward, (math.exp(2) - math.exp(-1)) * 1.02)
    assert agrees(
        integrate(np.exp, 2, -1, method=method, rng=0), 1 / math.e - math.e**2
    )


@every_method
def test_box(method):
    def f(x):
        return x[:, 0] * np.exp(x[:, 1]) + x[:, 2] ** 2

    result = integrate(f, [0, 0, -1], [2, 1, 2], method=method, rng=0)
    assert agrees(result, 6 * (math.e - 1) + 6)


@every_method
def test_tolerance_refers_to_the_integral(method):
    result = integrate(np.sqrt, 0, 100, atol=0.5, method=method, rng=0)
    assert result.half_width() <= 0.5
    assert agrees(result, 2000 / 3)


@pytest.mark.parametrize(
    ("method", "exact"), [("plain", 0.4135809), ("antithetic", 2 * 0.00333335)]
)
def test_variance_per_evaluation(method, exact):
    result = integrate(bowl, 0, 1, 1e6, method=method, rng=0)
    # Kurtosis below 3 puts a variance's relative error under sqrt(2 / pairs).
    assert variance_per_evaluation(result) == pytest.approx(exact, rel=5 * 4e-6**0.5)


@pytest.mark.parametrize("n", [1000, 10_000, 1_000_000])
@pytest.mark.parametrize("method", METHODS[:3])
def test_n_counts_evaluations(method, n):
    sizes = []

    def counted(x):
        sizes.append(len(x))
        return bowl(x)

    assert integrate(counted, 0, 1, n, method=method, rng=0).n == sum(sizes) == n


@pytest.mark.parametrize(
    ("f", "a", "b", "density", "exact"),
    [
        (lambda x: np.exp(-(x**2)), -np.inf, np.inf, stats.norm(), math.pi**0.5),
        (lambda x: np.exp(-x), 50, np.inf, stats.expon(scale=2), math.exp(-50)),
        (lambda x: np.exp(-x.sum(axis=1)), [0, 1], np.inf, stats.cauchy(), 1 / math.e),
    ],
)
def test_improper_integrals_through_a_density(f, a, b, density, exact):
    result = integrate(f, a, b, density=density, rng=0)
    assert agrees(result, exact)
    assert result.stderr < 0.01 * exact


@every_method
def test_constant_and_empty_integrals_are_exact(method):
    constant = integrate(lambda x: 3, 1, 5, method=method)
    assert (constant.value, constant.stderr) == (12, 0)
    assert integrate(np.log, 0, 0, method=method).value == 0


@every_method
@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (math.exp, r"np\.exp"),
        (lambda x: 1 if x > 0.5 else 0, r"np\.where"),
        (lambda x: np.where(x > 0.5, np.nan, x), "f returned NaN at 0"),
        (lambda x: np.where(x > 0.5, np.inf, x), "f returned infinity"),
        (lambda x: x[1:], "shape"),
        (lambda x: x + 1j, "real numbers"),
    ],
)
def test_bad_integrands_are_explained(method, f, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        integrate(f, 0, 1, 1024, method=method)


@every_method
def test_integrand_written_for_one_point_is_caught(method):
    with pytest.raises(ValueError, match=r"x\[:, 0\]"):
        integrate(lambda x: x[0] * x[1], [0, 0], [1, 1], method=method)
    with pytest.raises(ValueError, match="axis"):
        integrate(lambda x: np.sum(x**2), [0, 0], [1, 1], method=method)


@pytest.mark.parametrize(
    ("a", "b", "keywords", "cause"),
    [
        (0, np.inf, {}, "density="),
        (np.nan, 1, {}, "a must"),
        ([0, 0], [1, 1, 1], {}, "one length"),
        ([], [], {}, "non-empty"),
        (0, 1, {"method": "sobol"}, "'qmc'"),
        (0, 1, {"seed": 1}, "seed"),
        (-1, 1, {"density": stats.expon()}, "lives on"),
        (0, 1, {"density": stats.poisson(1)}, "continuous"),
    ],
)
def test_bad_arguments_are_named(a, b, keywords, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        integrate(np.exp, a, b, **keywords)


@pytest.mark.parametrize("kind", [tuple, np.array, pd.Series])
def test_bounds_in_any_container(kind):
    def f(x):
        return x.prod(axis=1)

    expected = integrate(f, [0.0, 1.0], [2.0, 3.0], 1000, rng=0)
    assert integrate(f, kind([0, 1]), kind([2, 3]), 1000, rng=0) == expected


@every_method
def test_unseen_and_singular_integrands_warn(method):
    with pytest.warns(ReliabilityWarning):
        assert integrate(lambda x: x < 1e-12, 0, 1, method=method, rng=0).stderr > 0
    with pytest.warns(ReliabilityWarning, match="heavy tail"):
        integrate(lambda x: x**-0.8, 0, 1, method=method, rng=0)


def test_a_uniform_of_zero_never_reaches_a_logarithm():
    class Zeros:
        def random(self, size):
            return np.zeros(size)

    u = mclib._arguments.open_uniform(3, Zeros())
    assert np.isfinite([np.log(u), np.log(1 - (1 - u)), stats.norm.ppf(1 - u)]).all()


@pytest.mark.parametrize("method", ["plain", "antithetic", "stratified", "qmc"])
def test_event_that_no_point_missed_is_not_certain(method):
    with pytest.warns(ReliabilityWarning, match="hit the event"):
        result = integrate(lambda x: x > 1e-12, 0, 1, 1000, method=method, rng=0)
    assert result.ci()[0] < 1 - 1e-12


def test_integrand_with_an_argument_per_coordinate_is_shown_the_spelling():
    with pytest.raises(TypeError, match=r"x\[:, 0\]"):
        integrate(lambda x, y: x * y, [0, 0], [1, 1])


def test_error_bar_of_a_perfect_density_covers_rounding():
    def gaussian(x):
        return np.exp(-(x**2).sum(axis=1) / 2) / (2 * np.pi) ** 5

    whole = [-np.inf] * 10, np.inf
    assert agrees(integrate(gaussian, *whole, 1000, density=stats.norm(), rng=0), 1)


def test_impossible_density_is_refused():
    with pytest.raises(ValueError, match="density has parameters"):
        integrate(bowl, 0, 1, density=stats.norm(0, -1))


def test_densities_multiply_in_logarithms():
    def bell(x):
        return np.exp(-(x**2).sum(axis=1) / 2)

    result = integrate(bell, [-np.inf] * 550, np.inf, 200, density=stats.norm(), rng=0)
    assert result.value == pytest.approx((2 * math.pi) ** 275, rel=1e-11)


def test_the_wrapper_that_an_error_suggests_works():
    with pytest.raises(TypeError, match=r"lambda x: \[f\(point\) for point in x\]"):
        integrate(math.exp, 0, 1)
    result = integrate(lambda x: [math.exp(point) for point in x], 0, 1, 1000, rng=0)
    assert agrees(result, math.e - 1)
