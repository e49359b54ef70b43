"""Graders for chapter 15: mixtures and dependent variables."""

from typing import Any

import numpy as np
from scipy import stats

from mclib import sampling
from mclib.course.grading import as_array, grader, require, require_close, require_law

_SIZE = 20_000


@grader("ex-polynomial-mixture")
def polynomial_mixture(answer: Any, rng: np.random.Generator) -> None:
    cases = ([1.0, 4.0], [2.0, 0.0, 3.0, 10.0])
    for b in cases:
        areas = np.polynomial.Polynomial(b).integ().coef[1:]
        require_close(
            answer["weights"](np.array(b)),
            areas / areas.sum(),
            f"weights({b})",
            hint="A weight is its term's share of the area, not of the coefficients.",
        )
    for b in cases:
        what, area = f"your draws for b = {b}", np.polynomial.Polynomial(b).integ()
        draws = as_array(answer["sample"](np.array(b), _SIZE, rng), _SIZE, what)
        hint = "Take each draw from one component; the jth has the cdf x^(j + 1)."
        require_law(draws, area / area(1), what, hint=hint)


def _lognormal_correlation(r: float, sigma1: float, sigma2: float) -> float:
    first, second = stats.lognorm(sigma1), stats.lognorm(sigma2)
    product = stats.lognorm(np.sqrt(sigma1**2 + sigma2**2 + 2 * r * sigma1 * sigma2))
    covariance = product.mean() - first.mean() * second.mean()
    return float(covariance / (first.std() * second.std()))


@grader("ex-lognormal-correlation")
def lognormal_correlation(answer: Any, _rng: np.random.Generator) -> None:
    cases = ((0.5, 1.0, 1.0), (-0.8, 0.5, 2.0), (1.0, 0.3, 1.5))
    for case in cases:
        found, what = answer["correlation"](*case), f"correlation{case}"
        require(found != case[0], f"{what} is r, the correlation of the logarithms")
        hint = "X1 X2 is lognormal too; divide the covariance by both deviations."
        require_close(found, _lognormal_correlation(*case), what, hint=hint)
    for r, sigma1, sigma2 in cases:
        rho = _lognormal_correlation(r, sigma1, sigma2)
        require_close(
            answer["gaussian_correlation"](rho, sigma1, sigma2),
            r,
            f"gaussian_correlation({rho:.4f}, {sigma1}, {sigma2})",
            hint="Solve the formula of part 1 for r.",
        )


@grader("ex-student-returns")
def student_returns(answer: Any, rng: np.random.Generator) -> None:
    for d, df in ((4, 3.0), (2, 8.0)):
        steps = np.arange(1.0, d + 1)
        cov, what = np.minimum.outer(steps, steps), f"your draws for df = {df:g}"
        x = as_array(answer(cov.copy(), df, _SIZE, rng), (_SIZE, d), what)
        scale = cov * (df - 2) / df
        for j in range(d):
            require_law(
                x[:, j],
                stats.t(df, 0, np.sqrt(scale[j, j])),
                f"coordinate {j} of {what}",
                hint="The scale matrix is not the covariance matrix.",
            )
        require_law(
            (x * np.linalg.solve(scale, x.T).T).mean(axis=1),
            stats.f(d, df),
            f"the distance from the centre of {what}",
            hint="The margins are right. Do the coordinates share one chi-square?",
        )


@grader("ex-extreme-table")
def extreme_table(answer: Any, rng: np.random.Generator) -> None:
    for rows, columns in ((2, 3), (5, 4)):
        p, q = rng.dirichlet(np.full(rows, 5)), rng.dirichlet(np.full(columns, 5))
        table = as_array(answer(p.copy(), q.copy()), (rows, columns), "your table")
        require(table > -1e-12, "your table has a negative cell")
        require_close(table.sum(axis=1), p, "the row sums of your table")
        require_close(table.sum(axis=0), q, "the column sums of your table")
        best = sampling.correlated_table(p, q, sampling.correlation_range(p, q)[1])
        require(
            np.allclose(table, best, atol=1e-6),
            "the margins are right, but another table has a greater correlation: "
            "pair small values with small and large with large",
        )
