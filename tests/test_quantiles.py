"""Quantiles and shortfalls, against full sorts, closed forms and a published case."""

import itertools
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration.adaptive import claims
from mclib import ReliabilityWarning, expected_shortfall, quantile
from tests.agreement import agrees

BOTH = pytest.mark.parametrize("estimator", [quantile, expected_shortfall])


def normal(size, rng):
    return rng.standard_normal(size)


def recorded(draw, blocks):
    def spy(size, rng):
        blocks.append(draw(size, rng))
        return blocks[-1]

    return spy


@pytest.mark.parametrize("p", [0.001, 0.07, 0.5, 0.999])
@pytest.mark.parametrize("draw", [normal, lambda m, rng: np.round(normal(m, rng), 1)])
def test_the_answers_are_those_of_a_full_sort(draw, p):
    n, blocks = 300_000, []
    result = expected_shortfall(recorded(draw, blocks), p, n, level=0.9, rng=0)
    x, below = np.sort(np.concatenate(blocks)), round(n * p)
    q = result.details["quantile"]
    low, high = stats.binom(n, p).ppf([0.05, 0.95]).astype(int)
    assert (q.value, q.n) == (x[below - 1], n)
    assert q.details["interval"] == (x[low - 1], x[high])
    assert result.value == pytest.approx(x[below:].mean(), rel=1e-10)
    excess = np.maximum(x - q.value, 0)
    assert result.stderr == pytest.approx(stats.sem(excess) / (1 - p), rel=1e-9)


def test_compound_poisson_claims():
    """The problem of R's actuar package; the values sum the Poisson-gamma series."""
    assert agrees(quantile(claims, 0.99, 300_000, rng=1), 40.811792993373864)
    assert agrees(expected_shortfall(claims, 0.99, 300_000, rng=1), 44.580947886928534)


def test_the_error_of_a_quantile_is_the_asymptotic_one():
    result = quantile(stats.expon(), 0.8, 10**6, rng=2)
    assert agrees(result, np.log(5))
    ranks = 2 * result.df
    assert result.stderr == pytest.approx(0.4 / 1000 / 0.2, rel=5 / ranks**0.5)


def test_an_atom_is_found_exactly_and_a_gap_is_spanned():
    atom = quantile(stats.poisson(3), 0.5, rng=3)
    assert (atom.value, atom.stderr) == (3, 0)
    coin = quantile(lambda m, rng: rng.random(m) < 0.5, 0.5, 1000, rng=3)
    assert coin.ci()[0] <= 0 < 1 <= coin.ci()[1]


@BOTH
@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_units_change_nothing(estimator, scale, shift):
    plain = estimator(normal, 0.9, rng=4)
    other = estimator(lambda m, rng: scale * normal(m, rng) + shift, 0.9, rng=4)
    assert (other.value - shift) / scale == pytest.approx(plain.value, rel=1e-6)
    assert other.stderr / scale == pytest.approx(plain.stderr, rel=1e-4)


@BOTH
def test_a_tolerance_is_met(estimator):
    result = estimator(stats.uniform(), 0.9, atol=1e-3, rng=5)
    assert result.half_width() <= 1e-3
    assert agrees(result, 0.9 if estimator is quantile else 0.95)


@BOTH
def test_workers_change_no_bit(estimator):
    problem = (normal, 0.9, 500_000)
    with ProcessPoolExecutor(1) as pool:
        elsewhere = estimator(*problem, rng=6, executor=pool)
    assert estimator(*problem, rng=6) == elsewhere
    assert estimator(*problem, rng=6, workers=3) == elsewhere


@pytest.mark.parametrize("whole", [False, True])
def test_the_draws_are_not_stored(whole):
    def draw(size, rng):
        return rng.integers(3, size=size) if whole else rng.random(size)

    n = 10**7
    tracemalloc.start()
    quantile(draw, 0.5, n, rng=7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n / 4


@BOTH
def test_a_quantile_beyond_the_sample_warns(estimator):
    with pytest.warns(ReliabilityWarning, match="beyond the quantile|exceeded"):
        assert estimator(normal, 1 - 1e-6, 1000, rng=8).stderr == np.inf


def test_a_heavy_tail_spoils_the_shortfall_but_not_the_quantile():
    law = stats.pareto(1.2)
    assert agrees(quantile(law, 0.99, rng=9), law.ppf(0.99))
    with pytest.warns(ReliabilityWarning, match="heavy tail"):
        expected_shortfall(law, 0.99, rng=9)


@BOTH
def test_bad_input_is_named(estimator):
    calls = itertools.count()
    for draw, p, message in [
        (normal, 99, "p must be"),
        (normal, 1, "p must be"),
        (lambda m, rng: np.full(m, np.nan), 0.5, "NaN"),
        (lambda m, rng: rng.random((m, 2)), 0.5, "shape"),
        (lambda m, rng: np.random.default_rng(0).random(m), 0.5, "same values twice"),
        (lambda m, rng: next(calls) + rng.random(m), 0.5, "drift"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimator(draw, p, 200_000, rng=10)


def test_an_interrupt_carries_the_estimate_so_far():
    calls = itertools.count()

    def draw(size, rng):
        if next(calls) == 4:
            raise KeyboardInterrupt
        return rng.random(size)

    with pytest.raises(KeyboardInterrupt) as caught:
        quantile(draw, 0.3, 10**7, rng=11)
    assert agrees(caught.value.estimate, 0.3)
