"""Graders for chapter 19: mirrors and many controls."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from mclib.course.grading import as_array, as_number, grader, require, require_close


@grader("ex-wrong-mirror")
def wrong_mirror(answer: Any, rng: np.random.Generator) -> None:
    """Require maps that send each quantile to the opposite one."""
    u = np.sort(rng.uniform(0.01, 0.99, 50))
    for m, s in ((2.0, 1.0), (-0.7, 0.4)):
        cases: tuple[tuple[str, Any, tuple[float, ...], str], ...] = (
            ("normal", stats.norm(m, s), (m, s), "Reflect about the mean."),
            ("exponential", stats.expon(0, s), (1 / s,), "Swap opposite quantiles."),
            (
                "lognormal",
                stats.lognorm(s, scale=math.exp(m)),
                (m, s),
                "Mirror log x about its own mean.",
            ),
        )
        for name, law, parameters, hint in cases:
            what = f"your {name} mirror"
            image = as_array(answer[name](law.ppf(u), *parameters), len(u), what)
            require(
                image > law.support()[0],
                f"{what} gives negative values, which this law never takes. {hint}",
            )
            require(np.diff(image) < 0, f"{what} should send large values to small")
            require(
                np.allclose(law.cdf(image), 1 - u, atol=1e-6),
                f"{what} does not preserve the law. {hint}",
            )


@grader("ex-mirror-gain")
def mirror_gain(answer: Any, rng: np.random.Generator) -> None:
    """Require the variance of cosh(bZ), and the gain at equal cost."""
    for b in (0.3, 1.0, rng.uniform(1.2, 2)):
        q = math.exp(b**2)
        require_close(
            answer["variance"](b),
            (q - 1) ** 2 / 2,
            f"your variance for b = {b:.3g}",
            hint="The even part is cosh(bz); remember to subtract its squared mean.",
        )
        what = f"your gain for b = {b:.3g}"
        gain = as_number(answer["gain"](b), what)
        require(
            not math.isclose(gain, 2 * q / (q - 1), rel_tol=1e-6),
            f"{what} is twice too large: a pair costs two evaluations",
        )
        require_close(gain, q / (q - 1), what)


@grader("ex-cross-fitting")
def cross_fitting(answer: Any, rng: np.random.Generator) -> None:
    """Require each half to be corrected with the other half's joint fit."""
    for n, k, repeat in ((40, 1, False), (60, 3, False), (50, 2, True)):
        controls = 1 + rng.standard_normal((n, k)).cumsum(axis=1)
        y = controls.sum(axis=1) + controls[:, 0] ** 2
        halves = list(zip(np.split(y, 2), np.split(controls, 2), strict=True))
        slopes = np.array([_slope(*half) for half in halves])
        errors = np.array([c.mean(axis=0) - 1 for _, c in halves])
        mistakes = {
            "you fitted on the whole sample, which leaves the bias": y.mean()
            - _slope(y, controls) @ errors.mean(axis=0),
            "each half is corrected with its own coefficients; swap them": y.mean()
            - np.sum(slopes * errors) / 2,
        }
        given = np.hstack([controls, controls]) if repeat else controls
        what = f"your estimate with {'repeated controls' if repeat else f'k = {k}'}"
        means = np.ones(given.shape[1])
        found = as_number(answer(y.copy(), given.copy(), means), what)
        for fault, value in mistakes.items():
            require(not math.isclose(found, value, rel_tol=1e-10), fault)
        require_close(
            found,
            y.mean() - np.sum(slopes[::-1] * errors) / 2,
            what,
            atol=1e-8,
            hint="Fit all the coefficients together, with an intercept, by lstsq.",
        )


def _slope(y: NDArray[Any], controls: NDArray[Any]) -> NDArray[Any]:
    return np.linalg.lstsq(controls - controls.mean(axis=0), y - y.mean())[0]
