"""Each check passes what is true, fails what is false, and never passes NaN."""

import math
import re
import warnings

import numpy as np
import pytest
import sympy
from scipy import stats

import mclib
from mclib import Estimate
from mclib.course import verify

RNG = np.random.default_rng(0)
EXPONENTIAL = RNG.exponential(size=100_000)
POISSON = RNG.poisson(3, 100_000)
COVARIANCE = np.array([[4, 1], [1, 1]])
PAIRS = RNG.multivariate_normal([0, 1], COVARIANCE, 100_000)
COIN = np.tile([0, 1], 500)
SPOILT = np.append(EXPONENTIAL, np.nan)
X = sympy.Symbol("x")

# The check, the arguments that stay, a true last argument and a false one.
CASES = [
    (verify.that, (), [True, True], [True, False]),
    (verify.that, (), sympy.true, sympy.false),
    (verify.close, (0.1 + 0.2,), 0.3, 0.3000001),
    (verify.close, (1e-20,), 1e-20, 2e-20),
    (verify.close, ([1, 1],), 1, [[1], [1]]),
    (verify.close, (np.inf,), np.inf, 1e308),
    (verify.close, (1j,), 1j, -1j),
    (verify.close, (sympy.Rational(1, 4),), 0.25, 0.26),
    (verify.identity, ((X + 1) ** 2,), X**2 + 2 * X + 1, X**2 + 1),
    (verify.identity, (sympy.eye(2) * X,), sympy.diag(X, X), sympy.diag(X, 1)),
    (verify.estimate, (Estimate(0, 1, 10**6),), 5.3, 5.4),
    (verify.estimate, (Estimate(1, 0, 10),), 1 + 1e-15, 1 + 1e-9),
    (verify.estimate, (Estimate(0, 3, 99),), Estimate(26, 4, 99), Estimate(27, 4, 99)),
    (verify.estimate, (Estimate(0, 1, 99), 7), 2, 1),
    (verify.mean, (EXPONENTIAL,), 1, 1.04),
    (verify.mean, (1e-200 * EXPONENTIAL,), 1e-200, 1.04e-200),
    (verify.mean, (PAIRS,), [0, 1], [0, 1.04]),
    (verify.mean, ([0.1] * 30,), 0.1, 0.1001),
    (verify.variance, (EXPONENTIAL,), 1, 1.12),
    (verify.variance, (1e9 + EXPONENTIAL,), 1, 1.12),
    (verify.variance, (COIN,), 0.25, 0.2),
    (verify.covariance, (PAIRS,), COVARIANCE, [[4, 0.9], [0.9, 1]]),
    (verify.covariance, (PAIRS * [1, 0],), [[4, 0], [0, 0]], [[4, 0], [0, 1e-6]]),
    (verify.proportion, (3, 10**6), 1e-7, 1e-9),
    (verify.proportion, (0, 100), 0, 0.2),
    (verify.proportion, (99, 100), 0.99, 1),
    (verify.law, (EXPONENTIAL,), stats.expon(), stats.expon(scale=1.05)),
    (verify.law, (EXPONENTIAL,), stats.expon(), stats.expon(loc=0.001)),
    (verify.law, (POISSON,), stats.poisson(3), stats.poisson(3.1)),
    (verify.law, (POISSON,), stats.poisson(3).cdf, stats.poisson(3.1).cdf),
    (verify.law, (POISSON - 3,), stats.poisson(3, loc=-3), stats.poisson(3, loc=-2)),
    (verify.frequencies, ([600, 400],), [0.6, 0.4], [0.5, 0.5]),
    (verify.frequencies, ([500, 499, 1],), [0.5, 0.49999, 1e-5], [0.5, 0.5, 0]),
    (verify.frequencies, ([130, 70] * 50,), [0.013, 0.007] * 50, [0.01] * 100),
    (verify.slope, ([1, 4, 16], [4, 2, 1]), -0.5, -0.7),
]


@pytest.mark.parametrize(("check", "given", "true", "false"), CASES)
def test_true_passes_and_false_fails(check, given, true, false, capsys):
    check("the claim", *given, true)
    assert capsys.readouterr().out.startswith("✓ the claim")
    with pytest.raises(AssertionError, match="the claim"):
        check("the claim", *given, false)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("check", "arguments"),
    [
        (verify.close, (np.nan, np.nan)),
        (verify.close, ([], [])),
        (verify.identity, (sympy.nan, sympy.nan)),
        (verify.estimate, (Estimate(0, 1, 10), np.nan)),
        (verify.estimate, (Estimate(0, math.inf, 10), 0)),
        (verify.estimate, (Estimate(0, 1, 10), Estimate(0, math.inf, 10))),
        (verify.mean, (SPOILT, 1)),
        (verify.mean, (EXPONENTIAL, np.nan)),
        (verify.mean, (np.append(EXPONENTIAL, np.inf), np.inf)),
        (verify.variance, (SPOILT, 1)),
        (verify.covariance, (PAIRS, [[4, 1], [np.nan, 1]])),
        (verify.proportion, (5, 10, np.nan)),
        (verify.law, (SPOILT, stats.expon())),
        (verify.law, (EXPONENTIAL, lambda x: x * np.nan)),
        (verify.frequencies, ([5, 5], [0.5, np.nan])),
        (verify.slope, ([1, 2], [1, np.nan], 1)),
    ],
)
def test_nothing_undefined_passes(check, arguments):
    with pytest.raises(AssertionError):
        check("the claim", *arguments)


@pytest.mark.parametrize(
    ("check", "arguments", "named"),
    [
        (verify.that, (np.nan,), "condition"),
        (verify.that, ([],), "condition"),
        (verify.close, (1, 2, math.inf), "rtol"),
        (verify.estimate, (1.0, 1.0), "Estimate"),
        (verify.estimate, (Estimate(0, 1, 10), 0, math.inf), "slack"),
        (verify.mean, ([1, 2], 1.5), "samples"),
        (verify.mean, (PAIRS, [0, 1, 2]), "exact"),
        (verify.proportion, (0.5, 100, 0.5), "hits"),
        (verify.proportion, (101, 100, 0.5), "hits"),
        (verify.frequencies, ([5, 4], [0.5, 0.4]), "probs"),
        (verify.frequencies, ([0.5, 0.5], [0.5, 0.5]), "counts"),
        (verify.slope, ([2, 2], [1, 3], 1), "two or more"),
    ],
)
def test_misuse_is_an_error_and_not_a_failed_claim(check, arguments, named):
    with pytest.raises((TypeError, ValueError), match=named), verify.fails("misuse"):
        check("the claim", *arguments)


def test_few_replicates_get_students_limit():
    limit, estimate = stats.t(15).isf(5e-8), Estimate(0, 1, 10**6, df=15)
    verify.estimate("inside", estimate, 0.999 * limit)
    with pytest.raises(AssertionError):
        verify.estimate("outside", estimate, 1.001 * limit)


@pytest.mark.parametrize(
    "block",
    [lambda: verify.fails("c"), verify.warns, lambda: verify.raises(ValueError)],
)
def test_a_block_in_which_nothing_happens_fails(block):
    with pytest.raises(AssertionError), block():
        pass


def test_blocks_hold_out_for_the_named_message():
    with pytest.raises(AssertionError, match="tail"), verify.warns("tail"):
        Estimate(0, 1, 10).with_warning("budget")
    with pytest.raises(AssertionError, match="size"), verify.raises(ValueError, "size"):
        raise ValueError("shape")


def test_warns_lets_other_warnings_through():
    with pytest.warns(RuntimeWarning, match="overflow"), verify.warns():
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        Estimate(0, 1, 10).with_warning("tail")


@pytest.mark.parametrize(("n", "cells"), [(600, 6), (90, 6), (24_000, 24)])
def test_the_p_value_of_fair_counts_is_uniform(n, cells, capsys):
    probs = np.full(cells, 1 / cells)
    for counts in np.random.default_rng(0).multinomial(n, probs, 500):
        verify.frequencies("fair", counts, probs)
    shown = re.findall(r"p-value (\S+)", capsys.readouterr().out)
    assert stats.kstest(np.array(shown, dtype=float), "uniform").pvalue > 1e-5


def test_several_means_are_checked_one_by_one():
    found = mclib.estimate(lambda m, rng: rng.normal([1, 2], 1, (m, 2)), 1e4, rng=0)
    verify.estimate("both", found, [1, 2])
    with pytest.raises(AssertionError, match=r"worst of 2 .* against 2\.1"):
        verify.estimate("both", found, [1, 2.1])
