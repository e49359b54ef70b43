"""Poisson arrivals and compound sums, against their exact laws."""

import numpy as np
import pytest
from scipy import stats

from mclib import processes, summarise
from mclib.processes import _poisson
from tests.agreement import agrees

LEVEL = 1e-6
N = 20_000


def fits_poisson(counts, mean):
    law, k = stats.poisson(mean), np.arange(counts.max() + 1)
    gap = np.abs(np.bincount(counts).cumsum() / len(counts) - law.cdf(k)).max()
    return gap < np.sqrt(np.log(2 / LEVEL) / (2 * len(counts)))


@pytest.mark.parametrize("rate", [0.05, 3, 40])
def test_counts_are_poisson_and_independent(rate):
    arrivals = processes.poisson_arrivals(rate, 2, N, 0)
    early = (arrivals <= 0.5).sum(axis=1)
    late = np.isfinite(arrivals).sum(axis=1) - early
    assert fits_poisson(early, 0.5 * rate)
    assert fits_poisson(late, 1.5 * rate)
    assert not fits_poisson(late, 2.5 * rate)
    assert abs(np.corrcoef(early, late)[0, 1]) < 5 / np.sqrt(N)


def test_thinning_follows_the_rate():
    arrivals = processes.poisson_arrivals(lambda t: 3 * t * t, 2, N, 1, bound=15)
    assert fits_poisson(np.isfinite(arrivals).sum(axis=1), 8)
    times = arrivals[np.isfinite(arrivals)]
    assert stats.kstest(times, lambda t: t**3 / 8).pvalue > LEVEL
    assert np.array_equal(arrivals, np.sort(arrivals))


def test_shapes():
    one = processes.poisson_arrivals(50, 1, rng=2)
    assert one.ndim == 1
    assert one.max() <= 1
    assert processes.poisson_arrivals(0, 1, (2, 3)).shape == (2, 3, 0)
    assert processes.poisson_arrivals(np.zeros_like, 1, 4, bound=2).shape == (4, 0)
    assert processes.compound_poisson(0, stats.norm(), [0, 1]).tolist() == [0, 0]
    assert processes.compound_poisson(1, stats.norm(), [1], (2, 0)).shape == (2, 0, 1)


@pytest.mark.parametrize("chunk", [1001, 2**20])
def test_a_compound_sum_has_the_poisson_gamma_law(chunk, monkeypatch):
    monkeypatch.setattr(_poisson, "CHUNK", chunk)
    paths = processes.compound_poisson(4, stats.gamma(2), [0, 0.25, 1], N, 3)
    assert not paths[:, 0].any()
    k = np.arange(1, 60)
    for total, mean in [(paths[:, 1], 1), (paths[:, 2] - paths[:, 1], 3)]:
        for x in (0, 2, 8):
            exact = stats.poisson(mean).pmf(k) @ stats.gamma(2 * k).sf(x)
            assert agrees(summarise(total > x), exact)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: processes.poisson_arrivals(-1, 1), "rate must be"),
        (lambda: processes.poisson_arrivals(np.exp, 1), "give bound"),
        (lambda: processes.poisson_arrivals(np.exp, 9, 99, bound=2), "exceeds bound=2"),
        (lambda: processes.poisson_arrivals(np.sin, 9, 99, bound=1), "negative"),
        (lambda: processes.poisson_arrivals(1e15, 1), "memory"),
        (lambda: processes.compound_poisson(1e15, stats.norm(), [1]), "the limit"),
        (lambda: processes.compound_poisson(1, stats.norm(), [2, 1]), "increasing"),
        (lambda: processes.compound_poisson(99, lambda m, rng: 1.0, [1]), "size"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
