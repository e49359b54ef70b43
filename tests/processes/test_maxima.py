import numpy as np
import pytest
from scipy import stats

from mclib import processes
from tests.processes.checks import has_law

N = 20_000


def test_crossing_probability_is_a_ratio_of_reflected_densities():
    free = stats.norm(0.2, np.sqrt(0.7))
    for level in (-1.0, 1.5):
        expected = free.pdf(2 * level - 0.9) / free.pdf(0.9)
        assert processes.crossing_probability(level, 0.2, 0.9, 0.7) == pytest.approx(
            expected
        )


@pytest.mark.parametrize("variance", [0, -0.0])
def test_a_bridge_without_noise_is_a_straight_line(variance):
    levels = [-np.inf, -1, 0, 0.5, 1, 2, np.inf]
    chances = processes.crossing_probability(levels, 0, 1, variance)
    assert chances.tolist() == [0, 0, 1, 1, 1, 0, 0]
    assert processes.bridge_maximum(0.1, 0.3, variance) == 0.3


def test_the_quantile_inverts_the_crossing_probability():
    u = np.array([0, 1e-9, 0.3, 0.9, 1 - 2**-53])
    levels = processes.bridge_maximum_quantile(u, 1, -2, 0.5)
    chances = processes.crossing_probability(levels, 1, -2, 0.5)
    assert np.allclose(chances, 1 - u, rtol=1e-9, atol=0)


def test_the_maximum_over_a_random_end_is_half_normal():
    ends = processes.brownian([3], N, 1)[:, 0]
    law = stats.halfnorm(0, np.sqrt(3)).cdf
    assert has_law(processes.bridge_maximum(0, ends, 3, rng=2), law)
    assert not has_law(processes.bridge_maximum(0, ends, 2.5, rng=2), law)


@pytest.mark.parametrize("sigma", [2, -2])
def test_euler_maximum_is_exact_for_constant_coefficients(sigma):
    def law(m):
        reflected = np.exp(-2 * m / 4) * stats.norm.cdf((1 - m) / 2)
        return stats.norm.cdf((m + 1) / 2) - reflected

    times = [0, 0.3, 0.4, 1]
    equation = (lambda t, x: -1), (lambda t, x: sigma), 0, times
    paths = processes.euler(*equation, N, 3)
    assert has_law(processes.euler_maximum(equation[1], times, paths, 4), law)
    assert has_law(processes.euler(*equation, N, 5, keep="maximum"), law)
    assert not has_law(paths.max(axis=1), law)


def test_the_diffusion_is_frozen_at_the_start_of_each_step():
    paths = np.tile([1.0, 2.0], (N, 1))
    tops = processes.euler_maximum(lambda t, x: t * x, [3, 4], paths, 6)
    assert has_law(tops, lambda m: 1 - np.exp(-2 * (m - 1) * (m - 2) / 9))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: processes.bridge_maximum(0, 1, -1), "variance"),
        (lambda: processes.bridge_maximum([0, 1], [0, 1, 2], 1), "broadcast"),
        (lambda: processes.bridge_maximum_quantile(1, 0, 1, 1), "u must"),
        (lambda: processes.crossing_probability(np.nan, 0, 1, 1), "level"),
        (lambda: processes.euler_maximum(lambda t, x: 1, [0, 1], [1]), "paths"),
        (lambda: processes.euler_maximum(lambda t, x: np.nan, [0, 1], [1, 1]), "diff"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
