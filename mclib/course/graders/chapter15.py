"""Graders for chapter 15: mixtures and dependent variables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from mclib.course import datasets
from mclib.course.graders._samplers import sampler_of
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_law,
    require_mean,
)

_SIZE = 20_000
_LOAN_SPREAD = (0.01 * 0.99 * 0.04 * 0.96) ** 0.5
_BOTH_DEFAULT = 0.01 * 0.04 + 0.2 * _LOAN_SPREAD


@grader("ex-joint-default", part="both")
def both_default(answer: Any, _rng: np.random.Generator) -> None:
    hint = "It is pq plus the covariance, which is ρ times both standard deviations."
    require_close(answer["both"], _BOTH_DEFAULT, "your chance", rtol=3e-3, hint=hint)


@grader("ex-joint-default", part="given_first")
def second_default(answer: Any, _rng: np.random.Generator) -> None:
    hint = "Divide the chance of both by that of the first."
    found = answer["given_first"]
    require_close(found, _BOTH_DEFAULT / 0.01, "your chance", rtol=3e-3, hint=hint)


@grader("ex-joint-default", part="greatest")
def greatest_correlation(answer: Any, _rng: np.random.Generator) -> None:
    hint = "The chance of both is at most that of the rarer default."
    greatest = (0.01 - 0.01 * 0.04) / _LOAN_SPREAD
    require_close(answer["greatest"], greatest, "your limit", rtol=3e-3, hint=hint)


_POLYNOMIALS = ([1.0, 4.0], [2.0, 0.0, 3.0, 10.0])


@grader("ex-polynomial-mixture", part="weights")
def polynomial_weights(answer: Any, _rng: np.random.Generator) -> None:
    for b in _POLYNOMIALS:
        areas = np.polynomial.Polynomial(b).integ().coef[1:]
        require_close(
            answer["weights"](np.array(b)),
            areas / areas.sum(),
            f"weights({b})",
            hint="A weight is its term's share of the area, not of the coefficients.",
        )


@grader("ex-polynomial-mixture", part="sample")
def polynomial_sample(answer: Any, rng: np.random.Generator) -> None:
    for b in _POLYNOMIALS:
        what, area = f"your draws for b = {b}", np.polynomial.Polynomial(b).integ()
        x = draws(sampler_of(answer["sample"], rng, np.array(b)), _SIZE, what)
        hint = "Take each draw from one component; the jth has the cdf x^(j + 1)."
        require_law(x, area / area(1), what, hint=hint)


_LOGNORMALS = ((0.5, 1.0, 1.0), (-0.8, 0.5, 2.0), (1.0, 0.3, 1.5))


def _lognormal_correlation(r: float, sigma1: float, sigma2: float) -> float:
    first, second = stats.lognorm(sigma1), stats.lognorm(sigma2)
    product = stats.lognorm(np.sqrt(sigma1**2 + sigma2**2 + 2 * r * sigma1 * sigma2))
    covariance = product.mean() - first.mean() * second.mean()
    return float(covariance / (first.std() * second.std()))


@grader("ex-lognormal-correlation", part="correlation")
def lognormal_correlation(answer: Any, _rng: np.random.Generator) -> None:
    for case in _LOGNORMALS:
        found, what = answer["correlation"](*case), f"correlation{case}"
        require(found != case[0], f"{what} is r, the correlation of the logarithms")
        hint = "X1 X2 is lognormal too; divide the covariance by both deviations."
        require_close(found, _lognormal_correlation(*case), what, hint=hint)


@grader("ex-lognormal-correlation", part="gaussian_correlation")
def gaussian_correlation(answer: Any, _rng: np.random.Generator) -> None:
    for r, sigma1, sigma2 in _LOGNORMALS:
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
        x = draws(sampler_of(answer, rng, cov.copy(), df), _SIZE, what, shape=d)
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


def _clayton_given(v: Any, u: Any, theta: float) -> NDArray[np.float64]:
    """Return the cdf of the second coordinate, given the first."""
    return np.asarray((1 + (u / v) ** theta - u**theta) ** (-1 - 1 / theta))


@grader("ex-clayton-copula", part="quantile")
def clayton_quantile(answer: Any, rng: np.random.Generator) -> None:
    for theta in (0.5, 3.0):
        u, v = rng.uniform(0.2, 0.9, (2, 8))
        require_close(
            answer["quantile"](_clayton_given(v, u, theta), u, theta),
            v,
            f"your quantiles for θ = {theta}",
            hint="Invert ∂C/∂u, and not C itself; the level w is the first argument.",
        )


@grader("ex-clayton-copula", part="pairs")
def clayton_pairs(answer: Any, rng: np.random.Generator) -> None:
    for theta in (0.5, 3.0):
        what = f"your pairs for θ = {theta}"
        pairs = draws(sampler_of(answer["pairs"], rng, theta), _SIZE, what, shape=2)
        require((pairs > 0) & (pairs <= 1), f"{what} should lie in the unit square")
        u, v = pairs.T
        require_law(u, stats.uniform(), f"the first coordinates of {what}")
        w = _clayton_given(v, u, theta)
        for half in (u < 0.5, u >= 0.5):
            require_law(
                w[half],
                stats.uniform(),
                f"the second coordinates of {what}, given the first,",
                hint="Give the conditional quantile a fresh uniform, and the first "
                "coordinate that you return.",
            )


@grader("ex-clayton-copula", part="tail")
def clayton_tail(answer: Any, _rng: np.random.Generator) -> None:
    for theta in (0.5, 3.0):
        what = f"your limit for θ = {theta}"
        found = as_number(answer["tail"](theta), what)
        require(found != 0, f"{what} is that of C(t, t): divide by t to condition")
        hint = "Take the factor t out of C(t, t) before you let t go to 0."
        require_close(found, 2 ** (-1 / theta), what, rtol=1e-3, hint=hint)


@grader(
    "ex-extreme-table",
    ready_made=(
        "scipy.optimize.linprog",
        "scipy.optimize.milp",
        "mclib.sampling.correlated_table",
    ),
)
def extreme_table(answer: Any, rng: np.random.Generator) -> None:
    for rows, columns in ((2, 3), (5, 4)):
        p, q = rng.dirichlet(np.full(rows, 5)), rng.dirichlet(np.full(columns, 5))
        table = as_array(answer(p.copy(), q.copy()), (rows, columns), "your table")
        require(table > -1e-12, "your table has a negative cell")
        require_close(table.sum(axis=1), p, "the row sums of your table")
        require_close(table.sum(axis=0), q, "the column sums of your table")
        joint_cdf = table.cumsum(axis=0).cumsum(axis=1)
        require(
            np.allclose(joint_cdf, np.minimum.outer(p.cumsum(), q.cumsum()), atol=1e-6),
            "the margins are right, but another table has a greater correlation: "
            "pair small values with small and large with large",
        )


@grader("ex-currency-simulator")
def currency_simulator(answer: Any, rng: np.random.Generator) -> None:
    returns = datasets.exchange_rates("USD", "JPY").log_returns
    # Cubing changes Pearson's correlation greatly, and Kendall's tau not at all.
    lopsided = np.column_stack([returns[:, 0], -1e3 * (returns[:, 1] + 0.004) ** 3])
    for history, df in ((lopsided, 2.5), (returns, 30.0)):
        what = f"your days for df = {df:g}"
        x = draws(sampler_of(answer, rng, history.copy(), df), _SIZE, what, shape=2)
        ranks = np.empty_like(x)
        for j, column in enumerate(np.sort(history.T)):
            below = np.searchsorted(column, x[:, j], "left")
            up_to = np.searchsorted(column, x[:, j], "right")
            ranks[:, j] = (below + up_to + 1) / (2 * len(column) + 2)
            require_law(
                (below + rng.random(_SIZE) * (up_to - below)) / len(column),
                stats.uniform(),
                f"column {j} of {what}",
                hint="Make the ranks with Student's cdf, then use that column's own "
                "quantiles.",
            )
        tau = stats.kendalltau(history[:, 0], history[:, 1]).statistic
        require_mean(
            np.sign((ranks[::2] - ranks[1::2]).prod(axis=1)),
            tau,
            f"the concordance (Kendall's tau) of {what}",
            hint="Simulate with ρ = sin(πτ/2), not with τ or Pearson's correlation.",
        )
        t, rho = special.stdtrit(df, ranks), np.sin(np.pi * tau / 2)
        require_law(
            ((t**2).sum(axis=1) - 2 * rho * t.prod(axis=1)) / (2 - 2 * rho**2),
            stats.f(2, df),
            f"the distance from the centre of the copula of {what}",
            hint="The copula must be Student's: one chi-square with df degrees of "
            "freedom for each pair.",
        )
