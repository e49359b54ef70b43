import numpy as np
import pytest
from scipy import stats

from mclib import variance
from tests.course.graders.harness import accepts, rejects

MIRROR, GAIN = "ex-wrong-mirror", "ex-mirror-gain"
RIGHT = {
    MIRROR: {
        "normal": lambda x, m, s: 2 * m - x,
        "exponential": lambda x, rate: -np.log(1 - np.exp(-rate * x)) / rate,
        "lognormal": lambda x, m, s: np.exp(2 * m) / x,
    },
    GAIN: {
        "variance": lambda b: np.expm1(b**2) ** 2 / 2,
        "gain": lambda b: 1 / (1 - np.exp(-(b**2))),
    },
}


@pytest.mark.parametrize(
    ("label", "changes"),
    [
        (MIRROR, {}),
        (
            MIRROR,
            {"normal": lambda x, m, s: stats.norm.isf(stats.norm.cdf(x, m, s), m, s)},
        ),
        (GAIN, {}),
        (GAIN, {"variance": lambda b: np.exp(b**2) * (np.cosh(b**2) - 1)}),
    ],
)
def test_right_answers(label, changes):
    accepts(label, RIGHT[label] | changes)


@pytest.mark.parametrize(
    ("label", "changes", "reason"),
    [
        (MIRROR, {"normal": lambda x, m, s: -x}, "about the mean"),
        (MIRROR, {"normal": lambda x, m, s: x}, "large values to small"),
        (MIRROR, {"exponential": lambda x, rate: 2 / rate - x}, "opposite quantiles"),
        (MIRROR, {"lognormal": lambda x, m, s: 1 / x}, "log x"),
        (GAIN, {"variance": lambda b: (1 + np.exp(2 * b**2)) / 2}, "squared mean"),
        (GAIN, {"gain": lambda b: 2 / (1 - np.exp(-(b**2)))}, "two evaluations"),
    ],
)
def test_wrong_answers(label, changes, reason):
    rejects(label, RIGHT[label] | changes, reason)


def with_intercept(y, c):
    return np.linalg.lstsq(np.column_stack([np.ones(len(y)), c]), y)[0][1:]


def by_covariances(y, c):
    cov = np.cov(y, c.T)
    return np.linalg.pinv(cov[1:, 1:], 1e-10) @ cov[1:, 0]


def one_at_a_time(y, c):
    cov = np.cov(y, c.T)
    return cov[1:, 0] / np.diag(cov)[1:]


def estimator(fit, source=np.logical_not):
    def estimate(y, c, means):
        first = np.arange(len(y)) < len(y) / 2
        corrected = [
            y[half] - (c[half] - means) @ fit(y[source(half)], c[source(half)])
            for half in (first, ~first)
        ]
        return np.mean(corrected)

    return estimate


@pytest.mark.parametrize("fit", [with_intercept, by_covariances])
def test_right_cross_fitting(fit):
    accepts("ex-cross-fitting", estimator(fit))


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (estimator(with_intercept, np.copy), "swap"),
        (estimator(with_intercept, np.ones_like), "whole sample"),
        (estimator(one_at_a_time), "together"),
        (estimator(lambda y, c: np.linalg.lstsq(c, y)[0]), "intercept"),
    ],
)
def test_wrong_cross_fitting(answer, reason):
    rejects("ex-cross-fitting", answer, reason)


def test_odd_and_even():
    label = "ex-odd-and-even"
    right = {"quadratic": 2.75, "cubic": 4.25, "cosine": 0.5, "break_even": 1.41}
    accepts(label, right)
    accepts(label, right | {"cubic": (2 + 15) / 4, "break_even": np.sqrt(2)})
    rejects(label, right | {"quadratic": 5.5}, "two evaluations")
    rejects(label, right | {"cubic": 2}, "Z⁶")
    rejects(label, right | {"cosine": 0}, "even")
    rejects(label, right | {"break_even": 2}, "equal variances")


def pairs(count=lambda n: n // 2, partner=lambda z, rng: -z, pooled=False):
    def paired(h, d, n, rng):
        z = rng.normal(size=(count(n), d))
        values = h(np.vstack([z, partner(z, rng)]))
        error = stats.sem(values if pooled else values.reshape(2, -1).mean(axis=0))
        return values.mean(), error, (stats.sem(values) / error) ** 2

    return paired


def test_pairs_that_report():
    def pair_by_pair(h, d, n, rng):
        values, means = [], []
        for _ in range(n // 2):
            z = rng.standard_normal((1, d))
            values += [h(z)[0], h(-z)[0]]
            means.append((values[-2] + values[-1]) / 2)
        error = np.std(means, ddof=1) / len(means) ** 0.5
        return sum(values) / n, error, np.var(values, ddof=1) / n / error**2

    def by_library(h, d, n, rng):
        law = stats.multivariate_normal(np.zeros(d))
        found = variance.antithetic(h, law, n, mirror=np.negative, rng=rng)
        return found.value, found.stderr, 1

    label = "ex-pairs-that-report"
    accepts(label, pairs())
    accepts(label, pair_by_pair)
    rejects(label, pairs(pooled=True), "means of the pairs")
    rejects(label, pairs(count=lambda n: n), "at 24 points")
    rejects(label, pairs(partner=lambda z, rng: -rng.normal(size=z.shape)), "twice")
    rejects(label, by_library, "variance")


def moments_by_loops(history, days):
    columns = range(history.shape[1])
    first = [np.exp(history[:, j]).mean() ** days for j in columns]
    second = [
        np.exp(history[:, j] + history[:, k]).mean() ** days
        for j in columns
        for k in columns
    ]
    return np.mean(first), np.mean(second)


def basket(controls=2, whole_rows=True, residual=True):
    def estimate(history, days, strike, n, rng):
        if whole_rows:
            totals = sum(rng.choice(history, n) for _ in range(days))
        else:
            totals = np.transpose([rng.choice(x, (n, days)).sum(1) for x in history.T])
        b = np.exp(totals).mean(axis=1)
        y = np.maximum(b - strike, 0)
        c = (np.column_stack([b, b**2]) - moments_by_loops(history, days))[:, :controls]
        corrected = y - c @ with_intercept(y, c)
        return corrected.mean(), stats.sem(corrected if residual else y)

    return estimate


def test_basket_from_history():
    def future_by_future(history, days, strike, n, rng):
        b = [np.exp(history[rows].sum(0)).mean() for rows in rng.choice(12, (n, days))]
        y = np.array([max(value - strike, 0) for value in b])
        fit, (first, second) = np.polyfit(b, y, 2), moments_by_loops(history, days)
        return fit @ [second, first, 1], stats.sem(y - np.polyval(fit, b))

    def as_if_independent(history, days):
        first = moments_by_loops(history, days)[0]
        return first, first**2

    label = "ex-basket-from-history"
    right = {"moments": moments_by_loops, "estimate": basket()}
    accepts(label, right)
    accepts(label, right | {"estimate": future_by_future})
    rejects(label, right | {"moments": as_if_independent}, "shares its days")
    rejects(label, right | {"estimate": basket(controls=1)}, "both")
    rejects(label, right | {"estimate": basket(whole_rows=False)}, "whole rows")
    rejects(label, right | {"estimate": basket(residual=False)}, "residuals")
