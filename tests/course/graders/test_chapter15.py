import numpy as np
import pytest
from scipy import optimize, stats

from mclib import sampling
from tests.course.graders.harness import accepts, rejects


def weights(b):
    areas = b / np.arange(1, b.size + 1)
    return areas / areas.sum()


def test_polynomial_mixture():
    def by_powers(b, size, rng):
        return rng.random(size) ** (1 / (1 + rng.choice(b.size, size, p=weights(b))))

    def by_betas(b, size, rng):
        parts = [stats.beta(j + 1, 1) for j in range(b.size)]
        return sampling.composition(weights(b), parts, size, rng)

    def averaged(b, size, rng):
        return rng.beta(np.arange(1, b.size + 1), 1, (size, b.size)) @ weights(b)

    label = "ex-polynomial-mixture"
    accepts(label, {"weights": weights, "sample": by_powers})
    accepts(label, {"weights": weights, "sample": by_betas})
    rejects(label, {"weights": lambda b: b / b.sum(), "sample": by_powers}, "area")
    rejects(label, {"weights": weights, "sample": averaged}, "one component")


def correlation(r, s, t):
    return np.expm1(r * s * t) / np.sqrt(np.expm1(s * s) * np.expm1(t * t))


def test_lognormal_correlation():
    def formula(rho, s, t):
        return np.log1p(rho * np.sqrt(np.expm1(s * s) * np.expm1(t * t))) / (s * t)

    def search(rho, s, t):
        return optimize.brentq(lambda r: correlation(r, s, t) - rho, -2, 2)

    label = "ex-lognormal-correlation"
    right = {"correlation": correlation, "gaussian_correlation": formula}
    accepts(label, right)
    accepts(label, right | {"gaussian_correlation": search})
    rejects(label, right | {"correlation": lambda r, s, t: r}, "of the logarithms")
    rejects(
        label, right | {"correlation": lambda r, s, t: np.expm1(r * s * t)}, "divide"
    )
    rejects(label, right | {"gaussian_correlation": correlation}, "Solve")


def student(shared, rescaled):
    def returns(cov, df, size, rng):
        z = rng.multivariate_normal(np.zeros(len(cov)), cov, size)
        v = rng.chisquare(df, (size, 1) if shared else z.shape)
        return z * np.sqrt((df - 2 * rescaled) / v)

    return returns


def test_student_returns():
    def by_scipy(cov, df, size, rng):
        return stats.multivariate_t(shape=cov * (1 - 2 / df), df=df).rvs(size, rng)

    accepts("ex-student-returns", student(shared=True, rescaled=True))
    accepts("ex-student-returns", by_scipy)
    rejects("ex-student-returns", student(shared=True, rescaled=False), "scale matrix")
    rejects("ex-student-returns", student(shared=False, rescaled=True), "share one")


def overlaps(p, q):
    ends = np.minimum.outer(p.cumsum(), q.cumsum())
    return np.maximum(ends - np.maximum.outer(p.cumsum() - p, q.cumsum() - q), 0)


def greedy(p, q):
    table = np.zeros((p.size, q.size))
    for i, j in np.ndindex(table.shape):
        table[i, j] = min(p[i] - table[i].sum(), q[j] - table[:, j].sum())
    return table


@pytest.mark.parametrize("answer", [overlaps, greedy])
def test_extreme_table(answer):
    accepts("ex-extreme-table", answer)


def test_wrong_extreme_tables():
    rejects("ex-extreme-table", np.outer, "greater correlation")
    rejects("ex-extreme-table", np.minimum.outer, "row sums")
