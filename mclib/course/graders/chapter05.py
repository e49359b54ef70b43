"""Graders for chapter 5: a divergent integral and a ratio of means."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from mclib._types import Floats, Function
from mclib.course import datasets
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_covariance,
    require_estimate,
    require_law,
)


@grader("ex-ruler-by-hand", ready_made=("numpy.searchsorted", "mclib.sampling"))
def ruler_by_hand(answer: Any, rng: np.random.Generator) -> None:
    """Try sixteenths, whose totals are exact, at and between the totals."""
    hint = "Count from 0, and stop at the first running total that is at least u."
    for probs in ([0.5, 0.25, 0.25], [0, 0.125, 0.5, 0, 0.3125, 0.0625]):
        for u in (np.arange(1, 32) / 32).tolist():
            what = f"pick({probs}, {u})"
            require_close(
                as_number(answer(list(probs), u), what),
                np.searchsorted(np.cumsum(probs), u),
                what,
                hint=hint,
            )


@grader("ex-flood-quantile")
def flood_quantile(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the exponential law's upper quantiles."""
    for p, m in ((0.1, 3.4), (0.75, 0.5)):
        for u in (0.99, 0.93, 0.85, 0.5, 0.3, 0.2, 0.01):
            exact, hint = 0.0, "Every u up to 1 - p strikes the jump at 0."
            if u > 1 - p:
                exact, hint = (
                    stats.expon.isf((1 - u) / p, scale=m),
                    "Above the jump, solve p exp(-x/m) = 1 - u.",
                )
            what = f"flood_quantile{u, p, m}"
            require_close(as_number(answer(u, p, m), what), exact, what, hint=hint)


def _rationed(cdf: Function) -> Function:
    calls = itertools.count(1)

    def counted(x: Any) -> Any:
        require(
            next(calls) <= 500,
            "you call cdf over 500 times: widen the bracket by doubling, and then "
            "halve it",
        )
        return cdf(x)

    return counted


def _two_blocks(x: Any) -> Any:
    return (np.clip(x + 4, 0, 1) + np.clip(x - 5, 0, 1)) / 2


@grader("ex-find-the-bracket", ready_made=("mclib.sampling",))
def find_the_bracket(answer: Any, rng: np.random.Generator) -> None:
    """Try laws far to each side, a jump and a flat."""
    bracket = "Move each end out until F(left) < u <= F(right), and bisect 60 times."
    first = "Return the first x at which F(x) >= u."
    cases: list[tuple[str, Function, float, float, str]] = [
        ("a standard normal law", special.ndtr, 0.7, special.ndtri(0.7), bracket),
        (
            "a law far to the right",
            lambda x: special.ndtr((x - 3e6) / 50),
            0.2,
            3e6 + 50 * special.ndtri(0.2),
            bracket,
        ),
        (
            "a Cauchy law",
            lambda x: 0.5 + np.arctan(x) / np.pi,
            1e-4,
            stats.cauchy.ppf(1e-4),
            bracket,
        ),
        ("a law with one jump, at 2.7", lambda x: 1.0 * (x >= 2.7), 0.4, 2.7, first),
        ("a cdf that is flat from -3 to 5", _two_blocks, 0.5, -3, first),
    ]
    for name, cdf, u, exact, hint in cases:
        what = f"your inverse at u = {u} for {name}"
        require_close(
            as_number(answer(_rationed(cdf), u), what),
            exact,
            what,
            rtol=1e-8,
            atol=1e-8,
            hint=hint,
        )


@grader(
    "ex-polar-normals",
    part="from_disc",
    ready_made=("rng.normal", "rng.standard_normal"),
)
def from_disc(answer: Any, rng: np.random.Generator) -> None:
    """Check that points of the disc become a round normal cloud."""

    def pairs(n: int) -> Floats:
        point = np.sqrt(rng.random(n)) * np.exp(2j * np.pi * rng.random(n))
        found = answer["from_disc"](point.real.copy(), point.imag.copy())
        return as_array(found, (2, n), "your two arrays").T

    z1, z2 = draws(pairs, 20_000, "your pairs", shape=2).T
    hint = "The radius is the root of -2 log S, and the cosine is x over the root of S."
    for name, z in (("first", z1), ("second", z2)):
        require_law(z, stats.norm(), f"your {name} array", hint=hint)
    hint = "The two must be independent: one comes from x, and the other from y."
    require_law(z1**2 + z2**2, stats.chi2(2), "the sums of their squares", hint=hint)
    require_covariance(np.column_stack([z1, z2]), np.eye(2), "your pairs", hint=hint)


@grader("ex-polar-normals", part="cost")
def polar_cost(answer: Any, rng: np.random.Generator) -> None:
    hint = "A try takes two uniform numbers, and a success gives two normal draws."
    require_close(answer["cost"], 4 / math.pi, "your cost", rtol=5e-3, hint=hint)


_RECORD = np.array([5.0, 0, 21, 2, 8, 2, 13, 3])


@grader("ex-dry-decade", part="empirical_quantile")
def empirical_quantile(answer: Any, rng: np.random.Generator) -> None:
    u = np.arange(1, 32) / 32
    hint = (
        "Sort the data and take the j-th smallest, with j = ku rounded up; do not "
        "interpolate."
    )
    exact = np.quantile(_RECORD, u, method="inverted_cdf")
    require_close(
        answer["empirical_quantile"](_RECORD.copy(), u.copy()),
        exact,
        f"your quantiles of {_RECORD}",
        hint=hint,
    )


@grader("ex-dry-decade", part="dry_decade")
def dry_decade(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the tenfold convolution of data that are whole numbers."""
    n = 10_000
    hint = "Draw ten years with replacement, and compare their mean with the level."
    one_wet_year = np.array([0.0] * 7 + [8])  # sensitive to the number of years
    for data, level in (
        (datasets.nile().flows, 880.05),
        (_RECORD, 4.55),
        (one_wet_year, 0.55),
    ):
        shares = np.bincount(data.astype(int)) / len(data)
        totals = np.fft.irfft(np.fft.rfft(shares, 10 * len(shares)) ** 10)
        exact = totals[: math.ceil(10 * level)].sum()
        found = answer["dry_decade"](data.copy(), level, n, rng)
        require_estimate(
            found, exact, f"your chance of a mean below {level}", hint=hint
        )
        require_close(
            found.stderr,
            math.sqrt(exact * (1 - exact) / n),
            "your standard error",
            rtol=0.2,
            hint="Simulate n decades.",
        )


_YEARS = 400_000
_INSURERS = ((0.1, 3.4, 10.0), (0.05, 1.0, 2.5))
_CONDITIONAL = "Divide E[X 1{X > u}] by P(X > u)."


def _shortfall(p: float, m: float, u: float) -> float:
    return float(stats.expon(scale=m).expect(lb=u, conditional=True))


def _plain_error(p: float, m: float, u: float) -> float:
    return m / math.sqrt(_YEARS * p * math.exp(-u / m))


@grader("ex-expected-shortfall", part="exact")
def exact_shortfall(answer: Any, rng: np.random.Generator) -> None:
    for case in _INSURERS:
        require_close(
            answer["exact"](*case), _shortfall(*case), "your formula", hint=_CONDITIONAL
        )


@grader("ex-expected-shortfall", part="plain")
def plain_shortfall(answer: Any, rng: np.random.Generator) -> None:
    for case in _INSURERS:
        plain = answer["plain"](*case, _YEARS, rng)
        require_estimate(
            plain, _shortfall(*case), "your plain estimate", hint=_CONDITIONAL
        )
        hint = "It is that of the mean of A - θB, over the mean of B."
        require_close(
            plain.stderr,
            _plain_error(*case),
            "your plain standard error",
            rtol=0.25,
            hint=hint,
        )


@grader("ex-expected-shortfall", part="reduced")
def reduced_shortfall(answer: Any, rng: np.random.Generator) -> None:
    """Check the value and the gain, and that the error bar behind the gain is real."""
    hint = (
        "If you changed the sampling law, weight both means. In the error bar, "
        "count only the draws that enter the mean."
    )
    for case in _INSURERS:
        reduced = answer["reduced"](*case, _YEARS, rng)
        require_estimate(reduced, _shortfall(*case), "your reduced estimate", hint=hint)
        require(reduced.stderr > 0, "reduced should simulate, and so have an error")
        gain = (_plain_error(*case) / reduced.stderr) ** 2
        require(gain >= 20, f"your gain is {gain:.1f}: put more draws above u")
    case = _INSURERS[0]
    exact = _shortfall(*case)
    runs = [answer["reduced"](*case, 20_000, rng) for _ in range(50)]
    require(
        len({run.value for run in runs}) > 1,
        "reduced gives the same value on every run: simulate, with the rng passed in",
    )
    real = math.hypot(*(run.value - exact for run in runs))
    excess = real / math.hypot(*(run.stderr for run in runs))
    require(
        excess < 2,
        f"over repeated runs, reduced errs by {excess:.1f} times its standard error, "
        "so its gain is overstated: count only the draws that enter the mean",
    )


@grader("ex-divergent-integral", part="integrand")
def divergent_integrand(answer: Any, rng: np.random.Generator) -> None:
    points = rng.random((50, 2))
    x, y = points.T
    hint = "Each row is a point (x, y); remember the absolute value."
    require_close(
        answer["integrand"](points.copy()),
        np.abs(np.sin(x * y) / (x - 0.5)),
        "your integrand",
        hint=hint,
    )


@grader("ex-divergent-integral", part="constant")
def divergence_rate(answer: Any, rng: np.random.Generator) -> None:
    on_the_line = integrate.quad(lambda y: math.sin(y / 2), 0, 1)[0]
    hint = "Integrate over y first; the line x = 1/2 has two sides."
    require_close(
        answer["constant"], 2 * on_the_line, "your constant", rtol=2e-3, hint=hint
    )


@grader("ex-divergent-integral", part="value")
def divergent_value(answer: Any, rng: np.random.Generator) -> None:
    value = answer["value"]
    require(
        not isinstance(value, str) or value.strip().lower() in ("inf", "infinity"),
        "give the value as a float, and not in words; infinity is written np.inf",
    )
    require(
        float(value) == math.inf,
        "the integral is at least J(ε) for every ε; infinity is written np.inf",
    )
