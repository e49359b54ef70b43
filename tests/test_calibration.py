"""A quick form of the calibration study, and tests of the study itself."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration import CASES, examine
from benchmarks.calibration.__main__ import row
from benchmarks.calibration.study import (
    FIXED,
    MODES,
    TOLERANCE,
    Case,
    Claim,
    Count,
    fault,
    repeat,
)
from benchmarks.measure import size_for
from benchmarks.problems import ASIAN, BASKET, geometric_asian
from benchmarks.quadrature import asian_call, basket_call
from mclib import Estimate, finance

LEVEL = 1e-6  # the chance that a sound interval fails one test
FEW = 8
MANY = 600


def band(runs):
    """The coverages that a true 95% interval may show in so many runs."""
    return tuple(np.divide(stats.binom.interval(1 - LEVEL, runs, 0.95), runs))


def rescaled(case, factor):
    def run(**arguments):
        result = case.run(**arguments)
        return replace(result, stderr=factor * result.stderr)

    return replace(case, run=run)


@pytest.fixture(scope="module")
def counts():
    return {
        (name, mode): repeat(case, mode, range(FEW))
        for name, case in CASES.items()
        for mode in case.modes
    }


def test_no_case_misleads_in_most_of_a_few_runs(counts):
    most = stats.binom.isf(LEVEL / len(counts), FEW, 0.05)
    assert most < FEW
    assert [cell for cell, count in counts.items() if count.misled > most] == []


@pytest.mark.parametrize("mode", MODES)
def test_the_ordinary_cases_together_cover_95_per_cent(counts, mode):
    exact = [n for n, m in counts if m == mode and CASES[n].claim is Claim.EXACT]
    pooled = Count(*np.sum([counts[name, mode] for name in exact], axis=0))
    assert fault(Claim.EXACT, pooled, band(pooled.runs)) is None


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("estimate: event of chance 0.02", TOLERANCE),
        ("summarise: ten normals", FIXED),
        ("integrate, antithetic: 4/(1+x²)", FIXED),
        ("integrate, stratified: quarter disc", FIXED),
        ("variance.control_variates, fitted", FIXED),
        ("variance.ratio", FIXED),
        ("qmc.estimate: smooth, 6-d", FIXED),
        ("price: Barrier up-out call", FIXED),
    ],
)
def test_an_interval_covers_95_per_cent(name, mode):
    count = repeat(CASES[name], mode, range(MANY))
    assert fault(Claim.EXACT, count, band(MANY)) is None


@pytest.mark.parametrize(
    ("factor", "expected"), [(2**-0.5, "too narrow"), (2.5, "too wide")]
)
def test_a_wrong_error_bar_fails(factor, expected):
    wrong = rescaled(CASES["summarise: ten normals"], factor)
    count = repeat(wrong, FIXED, range(3 * MANY))
    assert fault(Claim.EXACT, count, band(3 * MANY)) == expected


def test_only_a_case_built_to_warn_may_pass_by_warning():
    count = repeat(CASES["estimate: U^-0.8"], FIXED, range(200))
    assert count.covered / count.runs < band(200)[0]
    assert fault(Claim.WARNS, count, band(200)) is None
    assert fault(Claim.EXACT, count, band(200)) == "warns too often"
    silenced = count._replace(warned=0, misled=count.runs - count.covered)
    assert fault(Claim.WARNS, silenced, band(200)) == "misleads"


@pytest.mark.parametrize(
    ("claim", "covered"), [(Claim.LOWER, [True, False]), (Claim.UPPER, [False, True])]
)
def test_a_bound_may_miss_on_its_own_side_only(claim, covered):
    case = Case("a bound", print, 0.0, claim=claim)
    assert [case.covers(Estimate(value, 0.1, 100)) for value in (-1, 1)] == covered


def test_a_miss_is_followed_up_and_reported(monkeypatch):
    monkeypatch.setitem(CASES, "wrong", rescaled(CASES["summarise: ten normals"], 0.2))
    found, _ = examine("wrong", FIXED, 100)
    assert [count.runs for count in found] == [100, 400]
    assert row("wrong", FIXED, found)[-1].endswith("**too narrow**")


def test_the_reference_prices_agree_with_other_sources():
    cov = BASKET.vol**2 * BASKET.maturity * np.array(BASKET.correlations())
    assert basket_call([25] * 4, cov, 100, 16) == pytest.approx(28.0073695, abs=1e-7)
    times = np.arange(1, 4) / 3
    as_basket = basket_call(
        100 * np.exp(0.05 * times) / 3, 0.09 * np.minimum.outer(times, times), 95
    )
    by_recursion = asian_call(100, 95, 0.05, 0.3, 1, 3)
    assert by_recursion == pytest.approx(math.exp(-0.05) * as_basket, abs=1e-9)
    weekly = asian_call(100, 100, ASIAN.rate, ASIAN.vol, 1, ASIAN.count)
    assert weekly == pytest.approx(ASIAN.reference, abs=1e-7)
    twin = finance.Asian(
        kind="call", strike=100, maturity=1, fixings=52, average="geometric"
    )
    model = finance.BlackScholes(spot=100, rate=ASIAN.rate, vol=ASIAN.vol)
    assert geometric_asian() == pytest.approx(finance.closed_form(twin, model))


@pytest.mark.parametrize(("slope", "expected"), [(0.5, 1e8), (1, 1e4)])
def test_the_size_for_an_error_follows_the_power_law(slope, expected):
    rungs = [(2**k, 2.0 ** (-slope * k)) for k in range(8, 14)]
    assert size_for(1e-4, rungs, -1.5) == pytest.approx(expected)
    assert size_for(0.5, rungs, -1.5) == 2**8
