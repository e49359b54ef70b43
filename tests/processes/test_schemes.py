import math
from concurrent.futures import ThreadPoolExecutor
from pickle import dumps, loads

import numpy as np
import pytest

from mclib import processes
from tests.processes.checks import LIMIT, has_mean, has_moments, order


def drift(t, x):
    return x


def diffusion(t, x):
    return 0.5 * x


def faint(t, x):
    return 0.01 * x


def strong_order(scheme):
    rng, steps, errors = np.random.default_rng(1), [16, 64, 256], []
    for count in steps:
        times = processes.grid(1, count)
        w = processes.brownian(times, 3000, rng)
        ends = scheme(1, times, increments=np.diff(w), keep="end")
        errors.append(np.abs(ends - np.exp(-0.125 + 0.5 * w[:, -1])).mean())
    return order(steps, errors)


def test_euler_has_strong_order_one_half():
    def scheme(*arguments, **options):
        return processes.euler(lambda t, x: 0, diffusion, *arguments, **options)

    assert strong_order(scheme) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(("slope", "expected"), [(0.5, 1), (1, 0.5), (-0.5, 0.5)])
def test_milstein_has_strong_order_one_only_with_the_right_derivative(slope, expected):
    def scheme(*arguments, **options):
        equation = (lambda t, x: 0), diffusion, (lambda t, x: slope)
        return processes.milstein(*equation, *arguments, **options)

    assert strong_order(scheme) == pytest.approx(expected, abs=0.06)


def test_euler_has_weak_order_one():
    steps, exact = [8, 16, 32], math.exp(2 + 0.01**2)
    ends = [
        processes.euler(drift, faint, 1, processes.grid(1, k), 20_000, k, keep="end")
        for k in steps
    ]
    errors = [np.mean(x**2) - exact for x in ends]
    assert order(steps, errors) == pytest.approx(1, abs=0.15)


def test_romberg_has_weak_order_two_and_other_weights_do_not():
    steps, errors, wrong = [4, 8, 16], [], []
    for k in steps:
        equation = drift, faint, 1, processes.grid(1, k)
        mean = processes.romberg(lambda x: x, *equation, 400_000, rng=k)
        errors.append(mean.value - math.e)
        fine, coarse = processes.coupled(*equation, 10_000, k)
        wrong.append(np.mean(4 * fine - coarse) / 3 - math.e)
    # The next term of the expansion still takes about 0.2 off at these steps.
    assert order(steps, errors) == pytest.approx(2, abs=0.35)
    assert order(steps, wrong) < 1.3


def test_romberg_matches_the_exact_moments_of_the_scheme():
    def second_moment(k):
        return ((1 + 1 / k) ** 2 + 0.25 / k) ** k

    times = processes.grid(1, 3)
    mean = processes.romberg(np.square, drift, diffusion, 1, times, rng=2)
    exact = 2 * second_moment(6) - second_moment(3)
    assert abs(mean.value - exact) < LIMIT * mean.stderr


def test_romberg_shares_its_increments():
    # Both runs end at W(1), so 2 fine - coarse has variance 1; unshared, it has 5.
    equation, pairs = ((lambda t, x: 0), (lambda t, x: 1), 0, [1]), 10_000
    mean = processes.romberg(lambda x: x, *equation, 2 * pairs, rng=0)
    assert abs(pairs * mean.stderr**2 - 1) < LIMIT * math.sqrt(2 / pairs)


def test_romberg_counts_evaluations():
    sizes = []

    def h(x):
        sizes.append(len(x))
        return x

    assert processes.romberg(h, drift, faint, 1, [1], 1000, rng=0).n == 1000
    assert sum(sizes) == 1000


def test_romberg_can_be_sent_to_another_process():
    class Pickling(ThreadPoolExecutor):
        def submit(self, *task):
            return super().submit(*loads(dumps(task)))

    arguments = np.square, drift, diffusion, 1, [0.5, 1]
    with Pickling(1) as executor:
        sent = processes.romberg(*arguments, rng=3, executor=executor)
    assert sent == processes.romberg(*arguments, rng=3)


@pytest.mark.parametrize(("derivative", "expected"), [(None, 1), (lambda t, x: 0.5, 2)])
def test_coupled_runs_close_in_at_the_strong_rate(derivative, expected):
    steps, variances = [16, 128], []
    for k in steps:
        equation = (lambda t, x: 0), diffusion, 1, processes.grid(1, k)
        fine, coarse = processes.coupled(*equation, 10_000, k, derivative=derivative)
        variances.append(np.var(fine - coarse))
    assert order(steps, variances) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("times", [[0, 0.2, 1], [0.2, 1]])
def test_coupled_paths_share_their_brownian_motion(times):
    equation = (lambda t, x: 0), (lambda t, x: 1), 0, times
    fine, coarse = processes.coupled(*equation, 20_000, 4, keep="path")
    assert np.allclose(fine[:, [-3, -1]], coarse[:, -2:])
    halved = [0.1, 0.2, 0.6, 1]
    assert has_moments(fine[:, -4:], 0, np.minimum.outer(halved, halved))


def test_coefficients_are_frozen_at_the_start_of_a_step():
    equation = (lambda t, x: t), (lambda t, x: 10 * t), 0, [1, 3]
    assert processes.euler(*equation, increments=[5, 1]).tolist() == [0, 12]


MATRIX = np.array([[1.0, 0.5, 0.0], [-1.0, 0.0, 2.0]])


@pytest.mark.parametrize(
    ("noise", "cov"),
    [
        (lambda t, x: MATRIX, MATRIX @ MATRIX.T),
        (lambda t, x: np.tile(MATRIX, (len(x), 1, 1)), MATRIX @ MATRIX.T),
        (lambda t, x: [[1], [2]], [[1, 2], [2, 4]]),
        (lambda t, x: [1, 2], np.diag([1, 4])),
        (lambda t, x: np.ones_like(x), np.eye(2)),
        (lambda t, x: 1, np.eye(2)),
    ],
)
def test_vector_states(noise, cov):
    paths = processes.euler(lambda t, x: [1, -1], noise, [0, 5], [0.5, 2], 20_000, 5)
    assert paths.shape == (20_000, 2, 2)
    assert has_moments(paths[:, -1], [2, 3], 2 * np.asarray(cov))


def test_as_many_paths_as_coordinates_is_not_ambiguous():
    dw = np.arange(4.0).reshape(2, 1, 2)
    ends = processes.euler(lambda t, x: 0, drift, [1, 2], [1], increments=dw)
    assert np.array_equal(ends, [1, 2] * (1 + dw))


@pytest.mark.parametrize(
    ("b", "sigma", "x0"),
    [
        (lambda t, x: x**3, lambda t, x: 1, 10),
        (lambda t, x: -(x**3), lambda t, x: 1, 10),
        (lambda t, x: -50 * x, lambda t, x: 1, 1),
        (lambda t, x: -21 * x, lambda t, x: 1, 1),
        (lambda t, x: [-1, -50] * x, lambda t, x: 1, [1, 0]),
        (lambda t, x: 0.04 - x, lambda t, x: np.sqrt(x), 0.01),
    ],
)
def test_a_scheme_that_blows_up_says_so(b, sigma, x0):
    with pytest.raises(ValueError, match="blew up"):
        processes.euler(b, sigma, x0, processes.grid(1, 10), 100, 6)


@pytest.mark.parametrize(
    "b",
    [
        lambda t, x: -np.sign(x),
        lambda t, x: -np.tanh(100 * x),
        lambda t, x: (-3.0) ** round(10 * t) + 0 * x,
    ],
)
def test_swings_that_are_bounded_or_forced_are_left_alone(b):
    path = processes.euler(b, lambda t, x: 1e-9, 0, processes.grid(5, 50), rng=7)
    assert np.isfinite(path).all()


def test_stable_swings_and_honest_growth_are_left_alone():
    times = processes.grid(300, 3000)
    path = processes.euler(lambda t, x: -19 * x, lambda t, x: 1, 0, times, rng=7)
    assert abs(path).max() < 10
    ends = processes.euler(drift, faint, 1, times[:201], 1000, 8, keep="end")
    assert has_mean(ends, 1.1**200)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drift": 0.05}, "drift must be a function"),
        ({"drift": lambda t, x: math.exp(x)}, "np.exp"),
        ({"drift": lambda t, x: x[:, None]}, "drift must return"),
        ({"drift": lambda t, x: np.max(x)}, "np.maximum"),
        ({"drift": lambda t, x: np.negative(x, out=x)}, "read-only"),
        ({"diffusion": lambda t, x: None}, "diffusion must return"),
        ({"diffusion": lambda t, x: np.ones((3, 3, 3)), "x0": [1, 1]}, "diffusion"),
        ({"x0": [[1]]}, "x0"),
        ({"x0": [1, 1], "keep": "maximum"}, "keep"),
        ({"increments": np.ones((5, 3))}, r"increments must have shape \(5, 2\)"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    good = {"drift": drift, "diffusion": diffusion, "x0": 1, "times": [1, 2], "size": 5}
    with pytest.raises((TypeError, ValueError), match=message):
        processes.euler(**good | changes)


def test_milstein_refuses_vectors_and_a_missing_derivative():
    with pytest.raises(ValueError, match="Milstein"):
        processes.milstein(drift, diffusion, drift, [1, 1], [1])
    with pytest.raises(TypeError, match="derivative"):
        processes.milstein(drift, diffusion, None, 1, [1])
