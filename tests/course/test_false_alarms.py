"""The statistical checks keep their false-alarm rate.

A rate of 1e-7 is out of simulation's reach. Where a sample can be summarised by a
count, the rate is computed exactly; otherwise it is simulated at a larger level.
"""

import itertools

import numpy as np
import pytest
from scipy import stats

from mclib.course import _evidence
from mclib.course._evidence import FALSE_ALARM


def rate_over_counts(passes, n, p):
    """Add up the binomial probabilities of the counts that are not seen to pass."""
    law = stats.binom(n, p)
    counts = np.arange(law.ppf(1e-12), law.isf(1e-12) + 1, dtype=int)
    return 2e-12 + law.pmf([k for k in counts if not passes(k)]).sum()


@pytest.mark.parametrize(
    ("n", "p"), [(20, 0.5), (1000, 0.001), (10**9, 2e-8), (500, 0.9)]
)
def test_proportion(n, p):
    rate = rate_over_counts(lambda k: _evidence.proportion(k, n, p).passed, n, p)
    assert rate <= FALSE_ALARM


@pytest.mark.parametrize(
    ("n", "p"), [(100, 0.5), (2000, 0.01), (2000, 0.05), (400, 0.3)]
)
@pytest.mark.parametrize("name", ["mean", "variance", "law"])
def test_coin_flips_however_skewed(name, n, p):
    exact = {"mean": p, "variance": p * (1 - p), "law": stats.bernoulli(p)}[name]
    check = getattr(_evidence, name)
    rate = rate_over_counts(lambda k: check(np.arange(n) < k, exact).passed, n, p)
    assert rate <= FALSE_ALARM


def test_a_plain_student_test_would_not_do():
    n, p = 2000, 0.01

    def passes(k):
        x = np.arange(n) < k
        return abs(x.mean() - p) <= stats.t(n - 1).isf(5e-8) * stats.sem(x)

    assert rate_over_counts(passes, n, p) > 1000 * FALSE_ALARM


def test_frequencies_by_enumeration():
    n, probs = 70, [0.3, 0.3, 0.4]
    pairs = itertools.product(range(n + 1), repeat=2)
    tables = [(a, b, n - a - b) for a, b in pairs if a + b <= n]
    refused = [
        table for table in tables if not _evidence.frequencies(table, probs).passed
    ]
    assert (
        FALSE_ALARM / 100
        < stats.multinomial(n, probs).pmf(refused).sum()
        <= FALSE_ALARM
    )


SPARSE = stats.geom(0.01).pmf(np.arange(1, 1500))
SPARSE /= SPARSE.sum()


@pytest.mark.parametrize(
    "trial",
    [
        lambda rng, a: _evidence.mean(rng.lognormal(size=200), np.exp(0.5), a),
        lambda rng, a: _evidence.variance(rng.exponential(size=500), 1, a),
        lambda rng, a: _evidence.covariance(rng.normal(size=(100, 3)), np.eye(3), a),
        lambda rng, a: _evidence.law(rng.random(100), lambda u: u, a),
        lambda rng, a: _evidence.frequencies(rng.multinomial(2000, SPARSE), SPARSE, a),
    ],
)
def test_by_simulation(trial):
    rng, runs, alpha = np.random.default_rng(0), 600, 0.02
    alarms = sum(not trial(rng, alpha).passed for _ in range(runs))
    assert alarms <= stats.binom(runs, alpha).isf(1e-4)
