"""Graders for chapter 2: inversion and rejection."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
    require_mean,
    require_proportion,
    require_variance,
)


@grader("ex-point-in-a-disc", part="in_disc")
def in_disc(answer: Any, rng: np.random.Generator) -> None:
    """Check the laws of the radius and of the direction."""
    points = draws(
        lambda n: [answer["in_disc"](rng) for _ in range(n)],
        5000,
        "your points",
        shape=2,
    )
    x, y = points.T
    require(x**2 + y**2 <= 1, "some of your points lie outside the disc")
    require(
        points.min(axis=0) < 0,
        "your points fill only part of the disc: draw from (-1, 1), and not (0, 1)",
    )
    hint = "Draw both coordinates afresh on each try."
    require_law(x**2 + y**2, stats.uniform(), "your points' x² + y²", hint=hint)
    require_law(
        np.arctan2(y, x),
        stats.uniform(-np.pi, 2 * np.pi),
        "your points' directions",
        hint=hint,
    )
    require_covariance(points, np.eye(2) / 4, "your points", hint=hint)


@grader("ex-point-in-a-disc", part="tries")
def tries(answer: Any, rng: np.random.Generator) -> None:
    hint = (
        "A try succeeds with the disc's share of the square's area; the mean wait is "
        "one over that."
    )
    require_close(
        answer["tries"], 4 / math.pi, "your number of tries", rtol=5e-3, hint=hint
    )


@grader("ex-weibull-inversion")
def weibull_inversion(answer: Any, rng: np.random.Generator) -> None:
    """Compare with SciPy's quantiles."""
    u = np.linspace(0.05, 0.95, 10)
    for k, s in ((2.0, 3.0), (0.5, 1.0), (5.0, 0.2)):
        given = answer(u.copy(), k, s)
        require(
            not (isinstance(given, np.ndarray) and (given != given).any()),
            "your quantiles hold NaN: is that a root of a negative number? The minus "
            "sign goes inside the brackets, since ** is done before it",
        )
        found = as_array(given, u.shape, "your quantiles")
        require(
            found[-1] > found[0],
            "a quantile function increases; did you invert P(X > x) instead of F?",
        )
        exact = stats.weibull_min(k, scale=s).ppf(u)
        hint = "Solve exp(-(x/s)**k) = 1 - u: a logarithm, a k-th root, then the scale."
        require_close(found, exact, f"your quantiles for k = {k}, s = {s}", hint=hint)


_TRIANGULAR = ("rng.triangular", "scipy.stats.triang")


def _triangular(a: float, m: float, b: float) -> Any:
    return stats.triang((m - a) / (b - a), a, b - a)


@grader("ex-project-deadline", part="quantile", ready_made=_TRIANGULAR)
def triangular_quantile(answer: Any, rng: np.random.Generator) -> None:
    u = np.linspace(0.01, 0.99, 50)
    hint = "There are two square roots, which meet at u = (m - a) / (b - a)."
    for job in ((8.0, 10.0, 20.0), (2.0, 6.5, 7.0)):
        found = answer["quantile"](u.copy(), *job)
        require_close(
            found, _triangular(*job).ppf(u), f"your quantiles for {job}", hint=hint
        )


@grader("ex-project-deadline", part="totals", ready_made=_TRIANGULAR)
def project_totals(answer: Any, rng: np.random.Generator) -> None:
    """Compare with a convolution of the jobs' laws on a fine grid."""
    step = 0.01
    for jobs in ([(8, 10, 20), (15, 20, 35), (12, 15, 24)], [(1, 5, 6), (2, 3, 9)]):
        what = f"your totals for {jobs}"
        found = draws(
            partial(lambda jobs, n: answer["totals"](list(jobs), n, rng), jobs),
            10_000,
            what,
        )
        laws = [_triangular(*job) for job in jobs]
        require_mean(
            found, sum(law.mean() for law in laws), what, hint="Add up all the jobs."
        )
        require_variance(
            found,
            sum(law.var() for law in laws),
            what,
            hint="Each job needs uniform numbers of its own.",
        )
        masses = np.ones(1)
        for law in laws:
            masses = np.convolve(
                masses, np.diff(law.cdf(np.arange(-step / 2, 36, step)))
            )
        ends = step * (np.arange(masses.size) + 0.5)
        require_law(found, partial(np.interp, xp=ends, fp=masses.cumsum()), what)


def _flat(x: Any) -> float:
    return 1.0


def _ramp(x: Any) -> Any:
    return 2 * x


def _uniform(rng: np.random.Generator) -> float:
    return rng.random()


@grader("ex-rejection-loop", ready_made=("mclib.sampling",))
def rejection_loop(answer: Any, rng: np.random.Generator) -> None:
    """Check the draws, the count of tries and the safety net."""

    def one_draw() -> Any:
        proposals = itertools.count()

        def from_ramp(rng: np.random.Generator) -> float:
            require(
                next(proposals) < 100_000,
                "your loop accepted none of 100,000 proposals: does each round draw a "
                "fresh U, and return when U c g(x) <= f(x)?",
            )
            return math.sqrt(rng.random())

        return answer(lambda x: 4 * x**3, _ramp, from_ramp, 2.5, rng)

    def results(n: int) -> list[Any]:
        return [one_draw() for _ in range(n)]

    x, counts = draws(results, 5000, "your pairs (x, tries)", shape=2).T
    hint = "Accept when U c g(x) <= f(x), with a fresh x and U in each round."
    require_law(x, stats.beta(4, 1), "your draws from f(x) = 4x³", hint=hint)
    require(counts >= 1, "count the accepted proposal among the tries")
    require_law(counts, stats.geom(1 / 2.5), "your tries for c = 2.5", hint=hint)
    try:
        for _ in range(300):
            answer(_ramp, _flat, _uniform, 1.8, rng)
    except ValueError:
        return
    require(
        False,
        "your sampler raised no ValueError for f(x) = 2x under a flat envelope of "
        "height 1.8: look for the leak before you accept",
    )


def _require_survivors(
    sampler: Callable[[int], Any],
    law: Any,
    rate: float,
    what: str,
    hints: tuple[str, str],
) -> None:
    """Judge a function that makes so many proposals, and returns those accepted."""
    proposals = 40_000
    kept = as_array(sampler(proposals), None, what)
    require(kept.size < proposals, "return only the accepted proposals")
    require_law(kept, law, what, hint=hints[0])
    require_proportion(
        kept.size, proposals, rate, "your acceptance rate", hint=hints[1]
    )
    draws(lambda n: sampler(int((1.5 * n + 60) / rate))[:n], 2000, what)


@grader("ex-beta-rejection", ready_made=("rng.beta",))
def beta_rejection(answer: Any, rng: np.random.Generator) -> None:
    """Check the law, and that the envelope is the lowest flat one."""
    hints = (
        "Does your envelope reach the peak?",
        "The lowest envelope touches the curve at its mode.",
    )
    for a, b in ((2.0, 2.0), (2.0, 5.0), (7.5, 1.5)):
        law, what = stats.beta(a, b), f"your draws for a = {a}, b = {b}"
        sampler = partial(lambda a, b, n: answer(a, b, n, rng), a, b)
        _require_survivors(
            sampler, law, 1 / law.pdf((a - 1) / (a + b - 2)), what, hints
        )


def _cauchy_bound(s: float) -> float:
    x = np.linspace(0, 2, 2001)
    return float(np.max(stats.norm.pdf(x) / stats.cauchy.pdf(x, scale=s)))


@grader("ex-cauchy-envelope", part="bound")
def cauchy_bound(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the largest ratio on a fine grid."""
    for s in (1.0, 0.4, 1.3, 1.5, 2.0, 5.0):
        hint = "A narrow envelope touches the target away from x = 0."
        if s**2 > 2:
            hint = "For a wide envelope, where is the ratio largest?"
        found = as_number(answer["bound"](s), "your bound")
        require_close(
            found, _cauchy_bound(s), f"your bound for s = {s}", rtol=1e-4, hint=hint
        )


@grader("ex-cauchy-envelope", part="best scale")
def best_scale(answer: Any, rng: np.random.Generator) -> None:
    best = min(np.arange(1, 41) / 20, key=_cauchy_bound)
    require_close(
        answer["best scale"],
        best,
        "your best scale",
        rtol=0.01,
        hint="Minimise the logarithm of the bound.",
    )


_HALF_HEIGHT = math.sqrt(2 / math.e)
_RATIO_RATE = math.sqrt(2 * math.pi) / 2 / (2 * _HALF_HEIGHT)


@grader("ex-ratio-of-uniforms", part="half_height")
def half_height(answer: Any, rng: np.random.Generator) -> None:
    hint = "Maximise x times the square root of q(x)."
    require_close(
        answer["half_height"], _HALF_HEIGHT, "your half-height", rtol=5e-3, hint=hint
    )


@grader("ex-ratio-of-uniforms", part="rate")
def ratio_rate(answer: Any, rng: np.random.Generator) -> None:
    hint = "D has half the area under q, and the box reaches from -v* to v*."
    require_close(answer["rate"], _RATIO_RATE, "your rate", rtol=5e-3, hint=hint)


@grader(
    "ex-ratio-of-uniforms",
    part="normal_by_ratio",
    ready_made=("rng.normal", "rng.standard_normal", "mclib.sampling.normal"),
)
def normal_by_ratio(answer: Any, rng: np.random.Generator) -> None:
    hints = (
        "Keep v / u when u is below the square root of q(v / u); v takes both signs.",
        "Use the smallest box.",
    )
    _require_survivors(
        lambda n: answer["normal_by_ratio"](n, rng),
        stats.norm(),
        _RATIO_RATE,
        "your ratios",
        hints,
    )
