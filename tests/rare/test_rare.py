"""Both rare-event methods, against closed forms and OpenTURNS's otbenchmark."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.calibration.adaptive import diagonal, four_branch, product
from mclib import ReliabilityWarning, rare, summarise
from tests.agreement import agrees

METHODS = pytest.mark.parametrize("method", [rare.splitting, rare.cross_entropy])
TAIL = stats.norm.sf
EVENTS = {
    "four branches": (four_branch, 2, 0, 2.22279506619444e-3),
    "RP111": (product, 2, 12.5, 8.035085964959795e-7),
    "RP54": (lambda z: special.log_ndtr(z).sum(axis=1), 20, -8.951, 9.906030725e-4),
    "one in a billion": (diagonal, 1, 6, TAIL(6)),
    "two ways, 50 dimensions": (lambda z: abs(diagonal(z)), 50, 4, 2 * TAIL(4)),
    "any of ten": (lambda z: z.max(axis=1), 10, 5, 1 - stats.norm.cdf(5) ** 10),
    "outside a ball": (lambda z: (z * z).sum(axis=1), 5, 40, stats.chi2(5).sf(40)),
    "not rare": (diagonal, 3, -1, TAIL(-1)),
    "whole numbers": (lambda z: np.floor(4 * z[:, 0]), 1, 15, TAIL(4)),
    "infinite scores": (lambda z: np.where(z > 0, z, -np.inf), 1, 4, TAIL(4)),
}


@METHODS
@pytest.mark.parametrize("name", EVENTS)
def test_a_probability_is_right_and_sharp(method, name):
    *problem, exact = EVENTS[name]
    result = method(*problem, 300_000 if method is rare.splitting else 100_000, rng=1)
    assert agrees(result, exact)
    assert result.stderr < (0.13 if method is rare.splitting else 0.03) * exact


def test_splitting_enters_a_thin_region_that_cross_entropy_declines():
    problem = (lambda z: -np.sum((z - 1) ** 2, axis=1), 3, -1e-4)
    exact = stats.ncx2(3, 3).cdf(1e-4)
    assert agrees(rare.splitting(*problem, 300_000, rng=2), exact)
    with pytest.raises(ValueError, match="use splitting"):
        rare.cross_entropy(*problem, 10_000, rng=2)


@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
def test_splitting_is_unbiased_with_very_few_particles():
    runs = [rare.splitting(diagonal, 1, 2.5, 3000, rng=k).value for k in range(400)]
    assert agrees(summarise(runs), TAIL(2.5))


@METHODS
def test_n_counts_every_evaluation_and_the_score_may_write_to_its_points(method):
    sizes = []

    def score(z):
        sizes.append(len(z))
        z *= 2
        return z[:, 0]

    result = method(score, 2, 6, 50_000, rng=3)
    assert 49_900 < sum(sizes) == result.n <= 50_000
    assert agrees(result, TAIL(3))
    assert result.details["levels"][-1] == 6


@METHODS
def test_a_tolerance_is_met_and_a_budget_is_kept(method):
    result = method(diagonal, 2, 4, rtol=0.08, rng=4)
    assert result.half_width() <= 0.08 * result.value
    assert agrees(result, TAIL(4))
    with pytest.warns(ReliabilityWarning, match="max_n=100,000 ran out"):
        assert method(diagonal, 2, 4, rtol=1e-4, max_n=10**5, rng=4).n <= 10**5


@METHODS
def test_workers_change_no_bit(method):
    problem = (diagonal, 20, 2, 100_000)
    with ProcessPoolExecutor(1) as pool:
        elsewhere = method(*problem, rng=5, executor=pool)
    assert method(*problem, rng=5) == method(*problem, rng=5, workers=3) == elsewhere


@METHODS
@pytest.mark.parametrize(
    ("score", "message"),
    [
        (lambda z: np.tanh(z[:, 0]), "never reache"),
        (lambda z: -np.sum(z * z, axis=1), "never reache"),
        (lambda z: 3.0 * (z[:, 0] > 6), "tied at 0"),
        (lambda z: np.minimum(z[:, 0], 2), "tied at 2|never reached"),
        (lambda z: np.where(z[:, 0] < 1, z[:, 0], np.nan), "score returned NaN"),
        (lambda z: z, "one value per point"),
    ],
)
def test_a_useless_score_is_named(method, score, message):
    with pytest.raises(ValueError, match=message):
        method(score, 2, 2, 10_000, rng=6)


def test_ties_that_make_a_level_steep_are_named():
    def score(z):
        return np.where(z[:, 0] < 2.1, 0, z[:, 0])

    with pytest.warns(ReliabilityWarning, match="score has ties"):
        assert agrees(rare.splitting(score, 1, 3, 500_000, rng=7), TAIL(3))


def test_collapsed_weights_are_named():
    with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
        result = rare.cross_entropy(diagonal, 400, 2.5, 6000, rng=8)
    assert "weights have collapsed" in result.warnings[0]


@METHODS
@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((None, 2, 1), "score"),
        ((diagonal, 0, 1), "d"),
        ((diagonal, 2, np.nan), "threshold"),
        ((diagonal, 2, 1, 100), "n"),
        ((diagonal, 10**9, 1), "d"),
    ],
)
def test_a_bad_argument_is_named(method, arguments, name):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        method(*arguments)


@METHODS
def test_an_interrupt_carries_the_estimate_so_far(method):
    sizes = []

    def score(z):
        sizes.append(len(z))
        if sum(sizes) > 600_000:
            raise KeyboardInterrupt
        return z[:, 0]

    with pytest.raises(KeyboardInterrupt) as caught:
        method(score, 2, 2, 10**7, rng=9)
    assert agrees(caught.value.estimate, TAIL(2))


@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
def test_a_count_that_ties_by_chance_is_not_called_flat():
    calls = []

    def count(z):
        calls.append(len(z))
        return (z > 1).sum(axis=1)

    results = [rare.splitting(count, 20, 14, 100_000, rng=seed) for seed in range(20)]
    assert sum(calls) == sum(result.n for result in results)
    exact = stats.binom(20, TAIL(1)).sf(14)
    assert agrees(summarise([result.value for result in results]), exact)
