from functools import partial

import numpy as np
import pytest
from scipy import stats

from mclib.sampling import _truncated, truncated_normal
from tests.laws import assert_frequencies, assert_law, assert_mean

INF = np.inf
CENTRAL = [(-INF, INF), (-1, 1), (-0.3, 4), (-3, 0.5), (0, INF), (1, 1.5), (-INF, -1.5)]
FAR = [(2.9, INF), (8, 9), (40, INF), (-INF, -40), (-40.01, -40), (300, 301)]


@pytest.mark.parametrize("method", ["auto", "inversion", "exponential", "rejection"])
def test_each_method_against_scipy(method):
    for low, high in CENTRAL + (FAR if method != "rejection" else []):
        if method != "exponential" or (low, high) != (-INF, INF):
            x = truncated_normal(low, high, 20_000, 1, method=method)
            assert_law(x, stats.truncnorm(low, high))


@pytest.mark.parametrize(("low", "high"), [*CENTRAL, (2.9, INF), (0.5, 0.52)])
def test_large_samples_in_fine_cells_and_tails(low, high):
    tail = np.geomspace(1e-4, 0.004, 8)
    levels = np.r_[tail, np.linspace(0.005, 0.995, 199), 1 - tail[::-1]]
    edges = np.r_[low, stats.truncnorm(low, high).ppf(levels), high]
    counts, _ = np.histogram(truncated_normal(low, high, 10**6, 1), edges)
    assert counts.sum() == 10**6
    assert_frequencies(counts, np.diff(levels, prepend=0, append=1))


@pytest.mark.parametrize(("low", "high"), [(-INF, INF), (-0.5, 2), (1, INF)])
def test_coarse_strips_are_exact_too(low, high, monkeypatch):
    # With few strips, a fault in the slivers above the density cannot hide.
    monkeypatch.setattr(_truncated, "_STRIPS", 5)
    x = truncated_normal(low, high, 200_000, 1)
    assert_law(
        x, stats.truncnorm(low, high), unlike=stats.truncnorm(low, high, 0, 1.05)
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_forty_deviations_out(sign):
    x = truncated_normal(*sorted([sign * 40, sign * INF]), 200_000, 1)
    assert_mean(x, sign * 40.0249688)


@pytest.mark.parametrize("method", ["auto", "inversion", "exponential", "rejection"])
def test_bounds_are_in_data_units(method):
    x = truncated_normal(9, 14, 200_000, 1, mean=10, sd=2, method=method)
    assert_mean(x, 10.8914876)


@pytest.mark.parametrize(
    ("low", "high"),
    [(40, 40 + 1e-9), (0, 1e-200), (-1e-30, 1e-30), (-1e4, -1e4 + 1e-8)],
)
def test_narrow_intervals_are_flat(low, high):
    x = truncated_normal(low, high, 20_000, 1)
    assert_law((x - low) / (high - low), stats.uniform())


@pytest.mark.parametrize("distance", [1e4, 1e9, 1e200])
def test_digits_survive_when_the_mean_is_far_away(distance):
    x = truncated_normal(0, INF, 20_000, 1, mean=-distance)
    assert_law(x * distance, stats.expon())


@pytest.mark.parametrize("method", ["auto", "inversion"])
def test_array_bounds_of_every_kind_at_once(method):
    low, high = np.array(CENTRAL + FAR).T
    x = truncated_normal(
        1 + 2 * low, 1 + 2 * high, (10_000, low.size), 1, mean=1, sd=2, method=method
    )
    for column, a, b in zip(x.T, low, high, strict=True):
        assert_law(column, stats.truncnorm(a, b, 1, 2))


def test_cost_is_bounded_on_every_interval(uniforms_per_draw):
    for low in [-1e6, -5, -1.2, -0.41, -0.39, 0, 1, 5, 1e6]:
        for width in [1e-6, 0.5, 1.5, 2.39, 2.41, 5, INF]:
            sampler = partial(truncated_normal, np.full(5000, low), low + width)
            assert uniforms_per_draw(sampler, 5000) < 2 / 0.6


def test_the_exponential_proposal_has_the_best_rate():
    m = np.array([-0.3, 0, 2, 40])
    rate, _, _ = _truncated._envelope(m, INF)
    np.testing.assert_allclose(rate, (m + np.sqrt(m**2 + 4)) / 2)


def test_inversion_at_extreme_uniforms(extreme_rng):
    x = truncated_normal([-INF, 40], INF, rng=extreme_rng, method="inversion")
    assert np.abs(x).max() < 41


@pytest.mark.parametrize(
    ("low", "high", "options", "message"),
    [
        (1, 1, {}, "low must be below high"),
        ([0, 3], 2, {}, "low=3.0, high=2.0"),
        (np.nan, 1, {}, "low must be"),
        (0, 1, {"sd": 0}, "sd must be"),
        (7, INF, {"method": "rejection"}, "rate of about 1.3e-12"),
        (40, INF, {"method": "rejection"}, "acceptance rate"),
        (-INF, INF, {"method": "exponential"}, "acceptance rate"),
        (0, 1e-20, {"method": "inversion"}, "too narrow"),
        (1e200, INF, {"method": "inversion"}, "too far out"),
    ],
)
def test_refusals(low, high, options, message):
    with pytest.raises(ValueError, match=message):
        truncated_normal(low, high, **options)


def test_a_width_that_underflows_in_standard_units():
    x = truncated_normal(0, 1e-200, 20_000, 1, sd=1e200)
    assert_law(x * 1e200, stats.uniform())
