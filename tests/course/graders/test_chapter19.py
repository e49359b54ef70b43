import numpy as np
import pytest
from scipy import stats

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
