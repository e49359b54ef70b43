import math

import pytest
from scipy import stats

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


@pytest.mark.parametrize("kappa", [0, 2, 40])
def test_one_long_step_has_the_right_mean_at_any_speed(kappa):
    ends = processes.square_root(kappa, 0.09, 0.7, 0.2, [1], N, 3, keep="end")
    assert has_mean(ends, 0.09 + 0.11 * math.exp(-kappa))


@pytest.mark.parametrize("xi", [0, 1e-200, 1e-12, 1e-6])
def test_vanishing_noise_leaves_the_differential_equation(xi):
    v = processes.square_root(1, 0.04, xi, 0.01, [1], rng=4, keep="end")
    assert v == pytest.approx(0.04 - 0.03 / math.e, rel=1e-4)


def test_zero_absorbs_when_nothing_pulls_up():
    assert not processes.square_root(1, 0, 1, 0, [1, 2], 5).any()


@pytest.mark.parametrize("name", ["kappa", "theta", "xi", "v0"])
def test_negative_parameters_are_refused(name):
    good = {"kappa": 1, "theta": 1, "xi": 1, "v0": 1, "times": [1]}
    with pytest.raises(ValueError, match=name):
        processes.square_root(**good | {name: -1})
