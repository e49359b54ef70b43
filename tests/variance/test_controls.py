import math

import numpy as np
import pytest

import mclib
from mclib import ReliabilityWarning
from mclib.variance import control_variates
from tests.agreement import agrees, variance_per_evaluation


def exponential_with(*controls):
    def draw(size, rng):
        u = rng.random(size)
        return np.exp(u), np.column_stack([control(u) for control in controls])

    return draw


def itself(u):
    return u


def test_fixed_coefficient_gives_the_known_variance():
    result = control_variates(exponential_with(itself), 0.5, 1e6, coefficients=1, rng=0)
    assert agrees(result, math.e - 1)
    assert variance_per_evaluation(result) == pytest.approx(0.0436508, rel=0.01)


def test_fitted_coefficients_are_least_squares():
    u = np.random.default_rng(0).random(5000)
    controls = np.column_stack([u, 1e9 * u**2])
    means = np.array([1 / 2, 1e9 / 3])
    result = control_variates(lambda size, rng: (np.exp(u), controls), means, 5000)
    design = np.column_stack([np.ones(5000), u - 1 / 2, u**2 - 1 / 3])
    solution, (residual,), *_ = np.linalg.lstsq(design, np.exp(u))
    assert result.value == pytest.approx(solution[0], rel=1e-12)
    assert result.details["coefficients"] * [1, 1e9] == pytest.approx(solution[1:])
    assert result.stderr == pytest.approx(math.sqrt(residual / 4997 / 5000))


def test_constant_control_gives_the_plain_estimate():
    plain = mclib.estimate(lambda size, rng: np.exp(rng.random(size)), rng=0)
    draw = exponential_with(lambda u: np.full_like(u, 0.1))
    result = control_variates(draw, 0.1, rng=0)
    assert (result.value, result.stderr) == pytest.approx((plain.value, plain.stderr))


@pytest.mark.parametrize(("twin", "mean"), [(itself, 0.5), (lambda u: 7 - 3 * u, 5.5)])
def test_collinear_controls_give_the_single_control_estimate(twin, mean):
    one = control_variates(exponential_with(itself), 0.5, rng=0)
    two = control_variates(exponential_with(itself, twin), [0.5, mean], rng=0)
    assert (two.value, two.stderr) == pytest.approx((one.value, one.stderr), rel=1e-9)


def test_perfect_control_is_exact_and_quiet():
    result = control_variates(exponential_with(np.exp), math.e - 1, rng=0)
    assert result.value == pytest.approx(math.e - 1, rel=1e-14)
    assert result.stderr < 1e-9


def test_wrong_control_mean_is_noticed():
    with pytest.warns(ReliabilityWarning, match="stated mean"):
        control_variates(exponential_with(itself), 0.52, rng=0)


def test_tail_is_judged_after_the_control():
    def draw(size, rng):
        wild = rng.standard_t(1.7, size)
        return wild + rng.random(size), wild

    assert agrees(control_variates(draw, 0, coefficients=1, rng=0), 0.5)
    with pytest.warns(ReliabilityWarning):
        control_variates(draw, 0, coefficients=0, rng=0)


def test_mismatches_are_refused():
    with pytest.raises(ValueError, match="for 2 means"):
        control_variates(exponential_with(itself), [0.5, 0.5])
    with pytest.raises(ValueError, match="coefficients"):
        control_variates(exponential_with(itself), 0.5, coefficients=[1, 1])
    with pytest.raises(TypeError, match=r"\(y, controls\)"):
        control_variates(lambda size, rng: rng.random(size), 0.5)


def test_a_budget_must_leave_room_for_the_fit():
    with pytest.raises(ValueError, match="max_n"):
        control_variates(exponential_with(itself), 0.5, atol=1e-3, max_n=2)
