import math

import numpy as np
import pytest
from scipy import integrate, stats

from mclib import processes
from tests.processes.checks import has_law, has_moments

TIMES = np.array([0.5, 2.0])
N = 20_000


def test_arithmetic_is_exact_where_euler_is_not():
    paths = processes.arithmetic(math.cos, lambda t: t, 1, TIMES, N, 1)
    moments = 1 + np.sin(TIMES), np.minimum.outer(TIMES, TIMES) ** 3 / 3
    assert has_moments(paths, *moments)
    frozen = processes.euler(lambda t, x: math.cos(t), lambda t, x: t, 1, TIMES, N, 1)
    assert not has_moments(frozen, *moments)


def test_geometric_is_lognormal_with_a_jumping_volatility():
    ends = processes.geometric(0.1, lambda t: 1 if t < 0.7 else 0.2, 3, [2], N, 2)
    v = 0.7 + 1.3 * 0.04
    assert has_law(ends[:, 0], stats.lognorm(v**0.5, 0, 3 * np.exp(0.2 - v / 2)).cdf)


def test_ornstein_uhlenbeck_covariance():
    paths = processes.ornstein_uhlenbeck(0.8, 2, 1.5, -1, TIMES, N, 3)
    s, t = np.meshgrid(TIMES, TIMES)
    cov = 1.5**2 / 1.6 * (np.exp(-0.8 * abs(s - t)) - np.exp(-0.8 * (s + t)))
    assert has_moments(paths, 2 - 3 * np.exp(-0.8 * TIMES), cov)


def test_time_dependent_reversion_solves_the_moment_equations():
    def slopes(t, y):
        return (1 + t) * (math.sin(t) - y[0]), -2 * (1 + t) * y[1] + math.exp(2 * t)

    mean, v = integrate.solve_ivp(slopes, (0, 2), [1, 0], rtol=1e-9).y[:, -1]
    coefficients = (lambda t: 1 + t), math.sin, math.exp
    paths = processes.ornstein_uhlenbeck(*coefficients, 1, TIMES, N, 4)
    assert has_law(paths[:, -1], stats.norm(mean, v**0.5).cdf)


@pytest.mark.parametrize("kappa", [0, 1e-14, 1, 1e6])
def test_quadrature_agrees_with_the_formula_at_any_speed(kappa):
    formula = processes.ornstein_uhlenbeck(kappa, 2, 3, 1, TIMES, 4, 5)
    varying = processes.ornstein_uhlenbeck(kappa, lambda t: 2, 3, 1, TIMES, 4, 5)
    assert np.allclose(formula, varying, rtol=1e-7)


@pytest.mark.parametrize("at", [1e-9, 0.001, 0.2505, 0.4995, 0.5, 0.7, 1 - 1e-6])
def test_a_jump_is_found_wherever_it_falls(at):
    def after(t):
        return float(t > at)

    assert processes.arithmetic(after, 0, 0, [1]) == pytest.approx(1 - at, rel=1e-8)
    before = processes.arithmetic(lambda t: 1 - after(t), 0, 0, [1])
    assert before == pytest.approx(at, rel=1e-8, abs=0)
    noise = processes.arithmetic(0, after, 0, [1], 3, 0)
    assert noise == pytest.approx(processes.brownian([1 - at], 3, 0), rel=1e-8)
    pulled = processes.ornstein_uhlenbeck(lambda t: 3 * after(t), 1, 0, 0, [1])
    assert pulled == pytest.approx(-math.expm1(-3 * (1 - at)), rel=1e-8)


@pytest.mark.parametrize("start", np.linspace(0.1, 4.9, 7))
def test_a_spike_of_a_thousandth_of_the_horizon_is_found(start):
    spiked = processes.arithmetic(lambda t: start < t < start + 0.005, 0, 0, [5])
    assert spiked == pytest.approx(0.005, rel=1e-8)


@pytest.mark.parametrize(
    ("drift", "integral"),
    [
        (lambda t: math.floor(252 * t), 251 / 2),
        (lambda t: abs(t - 1 / 3), 5 / 18),
        (lambda t: t**-0.5, 2),
        (lambda t: (1 - t) ** -0.25, 4 / 3),
    ],
    ids=["staircase", "kink", "pole at 0", "pole at 1"],
)
def test_rough_drifts(drift, integral):
    assert processes.arithmetic(drift, 0, 0, [1]) == pytest.approx(integral, rel=1e-8)


def test_a_drift_that_cancels_is_integrated():
    assert abs(processes.arithmetic(math.sin, 0, 0, [2 * math.pi])[0]) < 1e-12


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: processes.arithmetic(lambda t: 1 / t, 1, 0, [1]), "integra"),
        (lambda: processes.arithmetic(lambda t: t**-1.5, 1, 0, [1]), "integra"),
        (lambda: processes.arithmetic(0, lambda t: math.nan, 0, [1]), "sigma"),
        (lambda: processes.arithmetic(0, 1e200, 0, [1]), "blew up"),
        (lambda: processes.arithmetic(lambda t: [1, 2], 1, 0, [1]), "drift"),
        (lambda: processes.geometric(1000, 1, 1, [1]), "blew up"),
        (lambda: processes.ornstein_uhlenbeck(-1, 0, 1, 0, [1]), "kappa"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
