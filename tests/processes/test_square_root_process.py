import math

import numpy as np
import pytest
from scipy import linalg, stats

from mclib import processes
from tests.processes.checks import has_law, has_mean

N = 100_000


def test_a_broken_feller_condition_gives_no_nan_and_the_right_mean():
    paths = processes.square_root(1, 0.04, 1, 0.01, processes.grid(1, 10), N, 1)
    assert paths.min() >= 0
    assert has_mean(paths[:, -1], 0.0289636)


@pytest.mark.parametrize("xi", [0.2, 1])
def test_several_steps_give_the_non_central_chi_square_law(xi):
    ends = processes.square_root(2, 0.09, xi, 0.04, [0.3, 1], 5000, 2, keep="end")
    c = xi**2 * (1 - math.exp(-2)) / 8
    assert has_law(ends, stats.ncx2(0.72 / xi**2, 0.04 * math.exp(-2) / c, 0, c).cdf)


@pytest.mark.parametrize("kappa", [0, 0.03, 0.05, 2, 40])
def test_one_long_step_has_the_moments_of_the_value_and_its_integral(kappa):
    theta, xi, v0 = 0.09, 0.7, 0.2
    pull = kappa * theta
    # Ito's formula closes on the means of 1, V, I, V V, V I and I I.
    generator = [
        [0, 0, 0, 0, 0, 0],
        [pull, -kappa, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 2 * pull + xi**2, 0, -2 * kappa, 0, 0],
        [0, 0, pull, 1, -kappa, 0],
        [0, 0, 0, 0, 2, 0],
    ]
    exact = (linalg.expm(generator) @ [1, v0, 0, v0**2, 0, 0])[1:]
    v, i = processes.square_root_step(kappa, theta, xi, np.full(N, v0), 1, 3)
    assert has_mean(np.column_stack([v, i, v * v, v * i, i * i]), exact)
    assert has_mean((i - exact[1]) ** 2, exact[4] - exact[1] ** 2)
    assert not has_mean(((v0 + v) / 2 - exact[1]) ** 2, exact[4] - exact[1] ** 2)


@pytest.mark.parametrize("xi", [0, 1e-200, 1e-12, 1e-6])
def test_vanishing_noise_leaves_the_differential_equation(xi):
    v, i = processes.square_root_step(1, 0.04, xi, 0.01, 1, 4)
    assert v == pytest.approx(0.04 - 0.03 / math.e, rel=1e-4)
    assert i == pytest.approx(0.04 - 0.03 * (1 - 1 / math.e), rel=1e-4)


def test_zero_absorbs_when_nothing_pulls_up():
    assert processes.square_root_step(1, 0, 1, 0, 1) == (0, 0)


@pytest.mark.parametrize("name", ["kappa", "theta", "xi", "v0"])
def test_negative_parameters_are_refused(name):
    good = {"kappa": 1, "theta": 1, "xi": 1, "v0": 1, "times": [1]}
    with pytest.raises(ValueError, match=name):
        processes.square_root(**good | {name: -1})
