"""`integrate(method="vegas")`, against closed forms."""

import math
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mclib
from benchmarks.calibration.adaptive import bump
from tests.agreement import agrees

vegas = partial(mclib.integrate, method="vegas")


def peak(x, width, centre=0.3):
    return stats.norm.pdf(x, centre, width).reshape(len(x), -1).prod(axis=1)


def test_the_tutorial_peak_is_far_sharper_than_by_sobol_points_alone():
    problem = (lambda x: 1013.2118364296088 * bump(x), [-1, 0, 0, 0], [1, 1, 1, 1])
    result = vegas(*problem, 100_000, rng=0)
    assert agrees(result, 1)
    assert result.stderr < 4e-4
    assert result.details["edges"].shape[0] == 4


@pytest.mark.parametrize(
    ("f", "a", "b", "exact", "error"),
    [
        (partial(peak, width=1e-3), 0, 1, 1, 1e-3),
        (partial(peak, width=0.05), [0] * 8, 1, 1, 1e-2),
        (lambda x: peak(x, 0.03) + peak(x, 0.03, 0.7), [0] * 3, 1, 2, 2e-2),
        (lambda x: np.prod(0.9 + 0.2 * x, axis=1), [0] * 60, 1, 1, 2e-3),
        (lambda x: np.sum(x * x, axis=1) < 1, [0, 0], 1, math.pi / 4, 1e-3),
        (np.sin, 4, 0, math.cos(4) - 1, 1e-4),
        (lambda x: 1e-200 * x, 0, 2, 2e-200, 1e-204),
        (lambda x: 3, 0, 2, 6, 1e-4),
    ],
)
def test_an_integral_is_right_and_sharp(f, a, b, exact, error):
    result = vegas(f, a, b, 50_000, rng=1)
    assert agrees(result, exact)
    assert result.stderr < error


def test_a_peak_that_the_grid_abandons_is_named():
    def both(x):
        return peak(x, 0.05) + peak(x, 0.05, 0.7)

    with warnings.catch_warnings(action="ignore", category=mclib.ReliabilityWarning):
        runs = [vegas(both, [0] * 6, 1, 50_000, rng=seed) for seed in range(5)]
    wrong = [run for run in runs if not agrees(run, 2)]
    assert wrong
    assert all("moved away from a peak" in "".join(run.warnings) for run in wrong)


def test_a_density_gives_infinite_ranges():
    law = stats.cauchy()
    assert agrees(vegas(stats.norm(3).pdf, -np.inf, np.inf, 1e4, density=law, rng=2), 1)


def test_several_integrals_share_one_grid():
    mass, mean = vegas(
        lambda x: np.c_[peak(x, 0.01), x * peak(x, 0.01)], 0, 2, 20_000, rng=7
    )
    assert agrees(mass, 1)
    assert agrees(mean, 0.3)


def test_n_counts_the_pilot_too():
    sizes = []
    result = vegas(lambda x: sizes.append(len(x)) or x, 0, 1, 30_000, rng=3)
    assert 28_000 < sum(sizes) == result.n <= 30_000


def test_a_tolerance_is_met_and_a_budget_is_kept():
    result = vegas(bump, 0, [2, 2], atol=1e-6, rng=4)
    assert result.half_width() <= 1e-6
    assert agrees(result, math.pi / 100)
    with pytest.warns(mclib.ReliabilityWarning, match="ran out"):
        assert vegas(bump, 0, [2, 2], atol=1e-12, max_n=10**4, rng=4).n <= 10**4


def test_workers_change_no_bit():
    run = partial(vegas, bump, 0, [1, 1, 1], 100_000, rng=5)
    assert run() == run(workers=3)


def test_what_cannot_be_integrated_is_named():
    with pytest.raises(ValueError, match="NaN"):
        vegas(lambda x: np.where(x < 0.5, x, np.nan), 0, 1)
    with pytest.raises(ValueError, match="n must be a whole number of at least 1000"):
        vegas(np.sin, 0, 1, 100)
    with pytest.warns(mclib.ReliabilityWarning):
        assert vegas(lambda x: x < 1e-12, 0, 1, 5000, rng=6).stderr > 0


@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
@pytest.mark.parametrize("centres", [[0.25], [0.25, 0.75]])
def test_a_peak_of_which_only_the_foot_was_met_warns(centres):
    def f(x):
        return sum(np.exp(-np.sum((x - c) ** 2, axis=1) / 0.0032) for c in centres)

    for seed in range(5):
        result = mclib.integrate(f, [0] * 8, [1] * 8, 1e5, method="vegas", rng=seed)
        right = agrees(result, len(centres) * (0.0032 * np.pi) ** 4)
        assert right != any("peak" in text for text in result.warnings)
