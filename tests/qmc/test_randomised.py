"""Randomised quasi-Monte Carlo: accuracy, coverage, bookkeeping and warnings."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pickle import dumps, loads

import numpy as np
import pytest
from scipy import special, stats

from mclib import ReliabilityWarning, qmc

WEIGHTS = 1 / np.arange(1, 51)


def product(u):
    return (2 * u).prod(axis=1)


def call(u):
    z = special.ndtri(u).sum(axis=1) / math.sqrt(u.shape[1])
    return np.maximum(np.exp(0.3 * z) - 1, 0)


def kinked(u):
    return (1 + WEIGHTS * (np.abs(4 * u - 2) - 1)).prod(axis=1)


CALL = math.exp(0.045) * special.ndtr(0.3) - 0.5


@pytest.mark.parametrize(
    ("f", "d", "exact"),
    [(lambda u: 4 / (1 + u**2), 1, math.pi), (call, 5, CALL), (kinked, 50, 1)],
)
def test_intervals_cover(f, d, exact):
    runs = 500
    results = [qmc.estimate(f, d, 1024, rng=seed) for seed in range(runs)]
    hits = sum(abs(r.value - exact) <= r.half_width(0.8) for r in results)
    assert stats.binomtest(hits, runs, 0.8).pvalue > 1e-5


def test_skewed_means_cost_degrees_of_freedom():
    assert qmc.estimate(call, 1, rng=0).df < 8
    assert qmc.estimate(lambda u: -call(u), 1, rng=0).df < 8
    assert qmc.estimate(lambda u: u[:, 0], 1, rng=0).df > 14


def test_error_falls_like_n_to_the_minus_three_halves():
    for n in (2**8, 2**18):
        result = qmc.estimate(lambda u: u[:, 0], 1, 64 * n // 16, replicates=64, rng=0)
        exact = (12 * (n // 16) ** 3 * 64) ** -0.5
        assert result.stderr == pytest.approx(exact, rel=5.3 / math.sqrt(2 * 63))


def test_error_bar_is_students_on_the_replicates():
    result = qmc.estimate(product, 3, 5000, replicates=10, rng=0)
    means = result.details["replicates"]
    assert len(means) == 10
    assert result.value == pytest.approx(means.mean())
    assert result.stderr == pytest.approx(stats.sem(means))
    assert result.df <= 9


@pytest.mark.parametrize("options", [{"n": 100_000}, {"n": 17}, {"atol": 1e-5}])
def test_n_counts_distinct_points_strictly_inside(options):
    seen = []

    def record(u):
        seen.append(u.copy())
        return product(u)

    result = qmc.estimate(record, 2, rng=0, **options)
    points = np.concatenate(seen)
    assert result.n == len(points) == len(np.unique(points[:, 0]))
    assert result.n / 2 < options.get("n", result.n) / 2 + 1 <= result.n
    assert ((points > 0) & (points < 1)).all()


def test_a_run_to_a_tolerance_extends_the_same_points():
    result = qmc.estimate(product, 3, rtol=2e-5, rng=0)
    fixed = qmc.estimate(product, 3, result.n, rng=0)
    assert result.n > 8192
    assert result.half_width() <= 2e-5 * result.value
    assert result.value == pytest.approx(fixed.value, rel=1e-13)
    assert result.df < fixed.df


class Pickling(ThreadPoolExecutor):
    def submit(self, task):
        return super().submit(lambda: loads(dumps(loads(dumps(task))())))


@pytest.mark.parametrize("options", [{"n": 2**18}, {"atol": 1e-4}])
def test_same_bits_whoever_runs_the_blocks(options):
    serial = qmc.estimate(product, 4, rng=0, **options)
    assert qmc.estimate(product, 4, rng=0, workers=3, **options) == serial
    with Pickling(2) as pool:
        assert qmc.estimate(product, 4, rng=0, executor=pool, **options) == serial
    assert qmc.estimate(product, 4, rng=1, **options) != serial


def test_memory_does_not_grow():
    held = []

    def watch(u):
        held.append(tracemalloc.get_traced_memory()[0])
        return product(u)

    tracemalloc.start()
    try:
        qmc.estimate(watch, 2, 2**22, rng=0)
    finally:
        tracemalloc.stop()
    assert max(held) - held[0] < 2**20  # the values alone would take 2**25 bytes


@pytest.mark.parametrize("forgetful", [np.sum, np.prod, np.max])
def test_a_forgotten_axis_is_not_taken_for_a_constant(forgetful):
    with pytest.raises(ValueError, match="axis"):
        qmc.estimate(forgetful, 3, 1024, rng=0)


def test_constants_and_large_offsets():
    constant = qmc.estimate(lambda u: 0.1, 3, rng=0)
    assert (constant.value, constant.stderr) == (0.1, 0)
    shifted = qmc.estimate(lambda u: 1e9 + product(u), 3, rng=0)
    assert shifted.stderr == pytest.approx(qmc.estimate(product, 3, rng=0).stderr, 0.05)


@pytest.mark.parametrize("scale", [1e-200, 1e100])
def test_error_scales_with_the_integrand(scale):
    scaled = qmc.estimate(lambda u: scale * product(u), 3, rng=0)
    plain = qmc.estimate(product, 3, rng=0)
    assert scaled.stderr / scale == pytest.approx(plain.stderr)


def test_a_step_on_which_all_scrambles_agree_keeps_an_error_bar():
    p = 0.25 + 1e-7
    result = qmc.estimate(lambda u: u[:, 0] < p, 1, rng=0)
    assert 0 < abs(result.value - p) < result.half_width()


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda u: 1.0 * (u[:, 0] < 1e-12), {}, "unseen"),
        (lambda u: u[:, 0] > 1e-12, {}, "unseen"),
        (lambda u: u.max(axis=1) < 0.01, {}, "were non-zero"),
        (lambda u: u[:, 0] ** -0.8, {}, "heavy tail"),
        (product, {"atol": 1e-12, "max_n": 50_000}, "budget"),
    ],
)
def test_warnings(f, options, words):
    with pytest.warns(ReliabilityWarning, match=words) as caught:
        result = qmc.estimate(f, 2, rng=0, **options)
    assert len(caught) == len(result.warnings) == 1
    assert result.stderr > 0
    assert result.n <= options.get("max_n", 100_000)


@pytest.mark.parametrize(
    ("f", "error", "words"),
    [
        (lambda u: np.where(u[:, 0] < 0.5, np.nan, 1), ValueError, "(?i)nan"),
        (lambda u: np.where(u[:, 0] < 0.5, np.inf, 1), ValueError, "inf"),
        (lambda u: u.T, ValueError, "one value per point"),
        (lambda u: math.exp(u[:, 0]), TypeError, "np.exp"),
        (3, TypeError, "f must be a function"),
    ],
)
def test_bad_integrands(f, error, words):
    with pytest.raises(error, match=words):
        qmc.estimate(f, 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"d": 0}, "d must"),
        ({"d": 30_000}, "d must be at most"),
        ({"n": 10.5}, "n must"),
        ({"n": 8}, "n must be from replicates=16"),
        ({"n": 1e12}, "n must be from"),
        ({"atol": 1, "max_n": 8}, "max_n must"),
        ({"replicates": 1}, "replicates must"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        qmc.estimate(product, **({"d": 2} | arguments))
