import math

import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, variance
from tests.agreement import agrees, variance_per_evaluation

PROBS, MEANS, SDS = np.array([[0.7, 0.2, 0.1], [0, 5, -20], [1, 2, 30]])


def within(labels, rng):
    return rng.normal(MEANS[labels], SDS[labels])


@pytest.mark.parametrize(
    ("allocation", "shares"),
    [("proportional", PROBS), ([1, 1, 2], np.array([0.25, 0.25, 0.5]))],
)
def test_error_formula(allocation, shares):
    result = variance.stratified(within, PROBS, 1e6, allocation=allocation, rng=0)
    assert agrees(result, PROBS @ MEANS)
    assert result.details["counts"] == pytest.approx(1e6 * shares, rel=0.01)
    exact = np.sum(PROBS**2 * SDS**2 / shares)
    assert variance_per_evaluation(result) == pytest.approx(exact, rel=0.03)


def test_pilot_finds_the_optimum_and_is_paid_for():
    result = variance.stratified(within, PROBS, 1e6, allocation="optimal", rng=0)
    kept = result.details["counts"].sum()
    assert 0.999e6 < result.n <= 1e6
    assert kept == pytest.approx(0.9e6, rel=1e-3)
    assert result.stderr**2 * kept == pytest.approx((PROBS @ SDS) ** 2, rel=0.03)
    assert agrees(result, PROBS @ MEANS)


@pytest.mark.parametrize("allocation", ["proportional", "optimal", [1, 0, 0]])
def test_stratum_rounded_to_nothing_still_counts(allocation):
    probs, means = np.array([0.9999, 1e-4, 0]), np.array([0, 1e4, np.nan])

    def run(seed):
        return variance.stratified(
            lambda labels, rng: rng.normal(means[labels]),
            probs,
            100,
            allocation=allocation,
            rng=seed,
        )

    results = [run(seed) for seed in range(300)]
    assert results[0].details["counts"][1] >= 2
    scores = [(result.value - 1) / result.stderr for result in results]
    assert stats.kstest(scores, stats.t(45).cdf).pvalue > 1e-6


def test_strata_of_a_law_with_given_edges():
    edges = [0, 0.5, 0.99, 1]
    result = variance.stratified_law(np.exp, stats.norm(), strata=edges, rng=0)
    assert agrees(result, math.exp(0.5))
    assert result.details["counts"] == pytest.approx([50_000, 49_000, 1000], abs=100)


def test_cells_of_a_box():
    def f(x):
        return x[:, 0] + 10 * x[:, 1]

    result = variance.stratified_box(f, [0, 0], [2, 1], strata=[2, 5], rng=0)
    assert agrees(result, 12)
    assert variance_per_evaluation(result) == pytest.approx(4 * 5 / 12, rel=0.03)


def test_no_variation_within_strata_is_not_reported_as_certainty():
    with pytest.warns(ReliabilityWarning, match="no stratum"):
        result = variance.stratified_box(lambda x: x < 0.5 + 1e-9, 0, 1, rng=0)
    assert agrees(result, 0.5 + 1e-9)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"probs": [0.5, 0.4]}, "sum of 0.9"),
        ({"probs": PROBS, "n": 5}, "for 3 strata"),
        ({"probs": PROBS, "allocation": "best"}, "'optimal'"),
        ({"probs": PROBS, "allocation": [1, 1]}, "3 shares"),
    ],
)
def test_bad_arguments_are_named(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        variance.stratified(within, **keywords)


def test_grid_too_large_is_refused_at_once():
    with pytest.raises(ValueError, match="GiB"):
        variance.stratified_box(np.sum, [0] * 20, 1, atol=1e-3)


def test_edges_may_miss_one_by_rounding():
    edges = np.cumsum([0] + [0.1] * 10)
    assert agrees(
        variance.stratified_law(np.cos, stats.norm(), strata=edges, rng=0),
        math.exp(-0.5),
    )


def test_too_many_cells_are_blamed_on_the_strata():
    with pytest.raises(ValueError, match="100,000,000 strata"):
        variance.stratified_box(lambda x: x[:, 0], [0] * 8, [1] * 8)


@pytest.mark.parametrize("rare", [0, 1])
def test_a_rare_stratum_of_huge_values_costs_no_digits(rare):
    def draw(labels, rng):
        return np.where(labels == rare, 1e20, 1) * rng.random(len(labels))

    probs = np.roll([1e-20, 1], rare)
    assert agrees(variance.stratified(draw, probs, allocation=[1, 1], rng=0), 1)
