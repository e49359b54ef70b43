"""One way to test a sampler's law, shared by the whole suite.

A run of the suite makes fewer than `BUDGET` of these tests, and each is held to the
level ``FALSE_ALARM / BUDGET`` (Bonferroni). So correct samplers fail a whole run
with probability under `FALSE_ALARM`, whatever the seeds. With 100,000 draws a test
still sees an error of about 0.01 in a distribution function.
"""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-3
BUDGET = 10_000
LEVEL = FALSE_ALARM / BUDGET
Z_LIMIT = stats.norm.isf(LEVEL / 2)
SMALLEST_EXPECTED = 50  # the chi-square approximation must hold far into its tail


def frequencies_p_value(counts, probs):
    """Return the chi-square p-value of counts, pooling cells that expect few."""
    counts, probs = np.ravel(counts), np.ravel(probs)
    assert np.isclose(probs.sum(), 1), "the reference probabilities must sum to 1"
    if counts[probs == 0].any():
        return 0.0
    expected = counts.sum() * probs
    order = np.argsort(expected)
    counts, expected = counts[order], expected[order]
    rare = max(
        np.searchsorted(expected, SMALLEST_EXPECTED),
        np.searchsorted(expected.cumsum(), SMALLEST_EXPECTED) + 1,
    )
    counts = np.append(counts[rare:], counts[:rare].sum())
    expected = np.append(expected[rare:], expected[:rare].sum())
    assert counts.size > 1, "too few draws or outcomes to test a law"
    return stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), counts.size - 1)


def p_value(draws, law):
    """Test draws against a frozen law or a continuous distribution function.

    Kolmogorov-Smirnov for a continuous law; chi-square for a discrete one.
    """
    draws = np.ravel(draws)
    if not np.isfinite(draws).all():
        return 0.0
    if hasattr(law, "support"):
        low, high = law.support()
        if draws.min() < low or draws.max() > high:
            return 0.0
    if not hasattr(law, "pmf"):
        return stats.ks_1samp(draws, getattr(law, "cdf", law), method="asymp").pvalue
    if (draws % 1).any():
        return 0.0
    edges = np.unique(law.ppf(np.linspace(0, 1, 101)[1:-1]))
    counts = np.bincount(np.searchsorted(edges, draws), minlength=edges.size + 1)
    return frequencies_p_value(counts, np.diff(law.cdf(edges), prepend=0, append=1))


def assert_law(draws, law, *, unlike=None):
    """Assert that the draws follow `law` and, as a control, do not follow `unlike`."""
    p = p_value(draws, law)
    assert p > LEVEL, f"the draws do not follow the law: p = {p:.2g}"
    if unlike is not None:
        assert_not_law(draws, unlike)


def assert_not_law(draws, law):
    """Assert that the test has the power to tell the draws from `law`."""
    p = p_value(draws, law)
    assert p < LEVEL, f"a wrong law was not rejected: p = {p:.2g}"


def assert_frequencies(counts, probs):
    """Assert that counts of independent outcomes fit their probabilities."""
    p = frequencies_p_value(counts, probs)
    assert p > LEVEL, f"the counts do not fit the probabilities: p = {p:.2g}"


def assert_mean(values, exact):
    """Assert that independent values (first axis) have the given mean or means."""
    values = np.asarray(values, dtype=float)
    error = np.abs(values.mean(axis=0) - exact)
    stderr = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    rounding = 1e-12 * np.abs(exact)
    assert np.all(error <= Z_LIMIT * stderr + rounding), f"off by {error} ± {stderr}"


def assert_covariance(rows, mean, cov):
    """Assert that independent rows have the given mean and covariance matrix."""
    assert_mean(rows, mean)
    centred = np.asarray(rows) - mean
    assert_mean(centred[:, :, None] * centred[:, None, :], np.asarray(cov))
