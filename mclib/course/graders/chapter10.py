"""Graders for chapter 10: exact and approximate sampling."""

import math
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

from mclib.course.grading import (
    WrongAnswer,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
    require_mean,
    used_more_than,
)

DRAWS = 20_000


@grader("ex-log-series", ready_made=("scipy.stats.logser", "mclib.sampling"))
def log_series(answer: Any, rng: np.random.Generator) -> None:
    """Give a uniform just inside each end of the interval that belongs to a count."""
    for theta, counts in ((0.6, (1, 2, 3, 12)), (0.999, (1, 40, 6000))):
        probs = stats.logser.pmf(np.arange(1, max(counts) + 1), theta)
        for k in counts:
            for share in (0.02, 0.98):
                u = float(probs[: k - 1].sum() + share * probs[k - 1])
                what = f"your count for u = {u:.8g} and theta = {theta}"
                found = as_number(answer(u, theta), what)
                require(abs(found - k) != 1, f"{what} is off by one: start from k = 1")
                hint = (
                    "Add probabilities until their sum reaches u, however far that is."
                )
                require_close(found, k, what, hint=hint)


@grader("ex-old-machine")
def old_machine(answer: Any, rng: np.random.Generator) -> None:
    """Check the law and the cost; the cheap case comes first, to explain itself."""
    for age, k in ((1.0, 2.0), (3.0, 0.5), (10.0, 2.0)):
        what = f"your draws for age {age:g} and k = {k:g}"
        before = rng.bit_generator.state
        with np.errstate(divide="ignore"):
            few = answer(age, k, 1000, rng)
        require(
            not np.isinf(np.asarray(few, dtype=float)).any(),
            f"{what} are infinite: G(a) rounds to 1, so use the chance of survival",
        )
        require(
            rng.bit_generator.state == before or not used_more_than(2000, before, rng),
            "your sampler uses several random numbers a draw; invert, do not reject",
        )
        x = draws(lambda n: answer(age, k, n, rng), DRAWS, what)
        require(x >= age, f"{what} should be whole lifetimes, at least the age")
        require_law(
            x**k - age**k,
            stats.expon(),
            f"X^k - age^k for {what}",
            hint="An old machine is not as good as new unless k = 1.",
        )


@grader(
    "ex-count-the-attempts",
    part="draws",
    ready_made=("rng.vonmises", "scipy.stats.vonmises", "scipy.stats.vonmises_line"),
)
def directions_and_attempts(answer: Any, rng: np.random.Generator) -> None:
    """Check the law of the directions, quick and slow, and that of the attempts."""
    for kappa in (0.7, 2.5):
        what = f"your rows for kappa = {kappa}"
        rows = draws(lambda n: answer["draws"](kappa, n, rng), 8000, what, shape=2)
        x, attempts = rows.T
        require(abs(x) <= np.pi, f"{what} should each begin with an angle in (-π, π)")
        require(attempts >= 1, "count the successful attempt too")
        hint = "Draw a fresh direction and a fresh uniform at each attempt."
        for chosen in (x, x[attempts == 1], x[attempts != 1]):
            if len(chosen) > 100:
                require_law(chosen, stats.vonmises(kappa), "your directions", hint=hint)
        require_law(
            attempts,
            stats.geom(special.i0e(kappa)),
            f"your numbers of attempts for kappa = {kappa}",
            hint="With the least bound, the direction 0 is always accepted.",
        )


@grader("ex-count-the-attempts", part="constant")
def normalising_constant(answer: Any, rng: np.random.Generator) -> None:
    """Require the true constant at the true mean, and less for more attempts."""
    for kappa, excess in ((0.7, 1.0), (2.5, 1.0), (2.5, 1.25)):
        mean = excess / float(special.i0e(kappa))
        require_close(
            answer["constant"](kappa, mean),
            2 * np.pi * special.i0(kappa) / excess,
            f"your constant for kappa = {kappa} and {mean:.4f} attempts",
            hint="Solve c = max f/g for C. The uniform density is 1/(2π).",
        )


@grader("ex-gamma-share", part="density")
def share_and_total(answer: Any, rng: np.random.Generator) -> None:
    """Check the joint density against a product of two."""
    for x, s, a, b in ((0.3, 2.5, 2.0, 3.0), (0.8, 0.6, 0.7, 1.5)):
        exact = stats.beta.pdf(x, a, b) * stats.gamma.pdf(s, a + b)
        found = as_number(answer["density"](x, s, a, b), "your density")
        require(not np.isclose(found, exact / s), "the Jacobian is missing")
        require(
            not np.isclose(found, exact / s**2),
            "use the Jacobian of the inverse map, from (x, s) back to the gammas",
        )
        require_close(found, exact, f"your density at x = {x}, s = {s}")


@grader("ex-gamma-share", part="draws")
def beta_draws(answer: Any, rng: np.random.Generator) -> None:
    """Check the sampler's law."""
    for a, b in ((2.0, 3.0), (0.7, 1.5)):
        what = f"your draws for a = {a:g}, b = {b:g}"
        require_law(
            draws(lambda n: answer["draws"](a, b, n, rng), DRAWS, what),
            stats.beta(a, b),
            what,
            hint="The same V1 goes above and below the line.",
        )


def _second_moment(rate: float, k: int) -> float:
    def integrand(x: float) -> float:
        return x ** (2 * k) * math.exp((rate - 2) * x) / rate

    return float(integrate.quad(integrand, 0, math.inf)[0])


@grader("ex-best-exponential-proposal", part="variance")
def weighted_variance(answer: Any, rng: np.random.Generator) -> None:
    """Check the variance by quadrature."""
    for k, rate in ((1, 0.7), (2, 1.3), (4, 0.25)):
        what = f"your variance for k = {k} at rate {rate}"
        found, second = (
            as_number(answer["variance"](k, rate), what),
            _second_moment(rate, k),
        )
        require(
            not np.isclose(found, second),
            "that is the second moment: subtract the square of the mean",
        )
        require_close(found, second - math.factorial(k) ** 2, what)


@grader("ex-best-exponential-proposal", part="rate")
def best_rate(answer: Any, rng: np.random.Generator) -> None:
    """Check the rate by a search."""
    for k in (1, 2, 4):
        best = optimize.minimize_scalar(_second_moment, bounds=(0.05, 1.5), args=(k,))
        what = f"your best rate for k = {k}"
        chosen = as_number(answer["rate"](k), what)
        require(
            not np.isclose(chosen * best.x, 1, rtol=1e-3),
            "that is the mean of the best proposal; its rate is the reciprocal",
        )
        require_close(
            chosen,
            best.x,
            what,
            rtol=1e-3,
            hint="Differentiate the logarithm of the second moment.",
        )


@grader("ex-stress-test")
def stress_test(answer: Any, rng: np.random.Generator) -> None:
    """Check the first coordinate's tail, and what regression on it leaves."""
    mean = np.array([1.0, -2.0, 0.5])
    regular = np.array([[4, -1.5, 1], [-1.5, 2, 0.3], [1, 0.3, 3]])
    singular = np.array([[9.0, 3, 6], [3, 5, -2], [6, -2, 8]])
    for cov, depth in ((regular, 0.5), (singular, 1.0), (regular, 7.0)):
        sd = math.sqrt(cov[0, 0])
        level = 1 - depth * sd
        what = f"your draws for the level {level:g}"
        try:
            x = draws(
                lambda n: answer(mean.copy(), cov.copy(), level, n, rng),
                DRAWS,
                what,
                shape=3,
            )
        except np.linalg.LinAlgError as error:
            raise WrongAnswer(
                "NumPy's Cholesky routine refuses a singular matrix: use the chapter's"
            ) from error
        require(
            x[:, 0] <= level + 1e-9,
            f"some of {what} have X₁ above the level: standardise the level, and let "
            "X₁ involve the first normal alone. For normals in rows, AZ is z @ A.T",
        )
        hint = "Invert a uniform between 0 and the probability of the event."
        law = stats.truncnorm(-np.inf, -depth, 1, sd)
        require_law(x[:, 0], law, f"X₁ in {what}", hint=hint)

        slopes = cov[0, 1:] / cov[0, 0]
        rest = x[:, 1:] - mean[1:] - np.outer(x[:, 0] - 1, slopes)
        exact = np.diag([law.var(), 0, 0])
        exact[1:, 1:] = cov[1:, 1:] - np.outer(slopes, cov[0, 1:])
        hint = "The conditioned normal must move the other coordinates too, through A."
        name = f"the part of {what} that X₁ does not explain"
        require_mean(rest, [0, 0], name, hint=hint)
        require_covariance(np.column_stack([x[:, 0], rest]), exact, name, hint=hint)
        require_law(rest[:, 0], stats.norm(0, math.sqrt(exact[1, 1])), name)
