"""Graders for chapter 19: mirrors and many controls."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from mclib.course import datasets
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_law,
    require_mean,
)

Floats = NDArray[np.float64]

_CONTROL_MEAN = 1.5
_MIRRORED = ((2.0, 1.0), (-0.7, 0.4))  # m and s


def _require_gain(found: Any, gain: float, hint: str, what: str = "your gain") -> None:
    require(
        not math.isclose(as_number(found, what), 2 * gain, rel_tol=3e-3),
        f"{what} is twice too large: a pair costs two evaluations",
    )
    require_close(found, gain, what, rtol=3e-3, hint=hint)


@grader("ex-odd-and-even", part="quadratic")
def quadratic_gain(answer: Any, _rng: np.random.Generator) -> None:
    _require_gain(answer["quadratic"], 11 / 4, "Z² has variance 2, and 3Z has 9.")


@grader("ex-odd-and-even", part="cubic")
def cubic_gain(answer: Any, _rng: np.random.Generator) -> None:
    _require_gain(answer["cubic"], 17 / 4, "The variance of Z³ is the mean of Z⁶.")


@grader("ex-odd-and-even", part="cosine")
def cosine_gain(answer: Any, _rng: np.random.Generator) -> None:
    _require_gain(answer["cosine"], 1 / 2, "The cosine is even.")


@grader("ex-odd-and-even", part="break_even")
def break_even(answer: Any, _rng: np.random.Generator) -> None:
    hint = "The odd and even parts must have equal variances."
    require_close(answer["break_even"], 2**0.5, "your a", rtol=4e-3, hint=hint)


def _require_mirror(
    answer: Any, name: str, law: Any, parameters: tuple[float, ...], hint: str
) -> None:
    """Require a map that sends each quantile of `law` to the opposite one."""
    u, what = np.linspace(0.01, 0.99, 50), f"your {name} mirror"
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


@grader("ex-wrong-mirror", part="normal")
def normal_mirror(answer: Any, _rng: np.random.Generator) -> None:
    for m, s in _MIRRORED:
        hint = "Reflect about the mean."
        _require_mirror(answer, "normal", stats.norm(m, s), (m, s), hint)


@grader("ex-wrong-mirror", part="exponential")
def exponential_mirror(answer: Any, _rng: np.random.Generator) -> None:
    for rate in (1.0, 2.5):
        hint = "Swap opposite quantiles."
        _require_mirror(answer, "exponential", stats.expon(0, 1 / rate), (rate,), hint)


@grader("ex-wrong-mirror", part="lognormal")
def lognormal_mirror(answer: Any, _rng: np.random.Generator) -> None:
    for m, s in _MIRRORED:
        law, hint = stats.lognorm(s, 0, math.exp(m)), "Mirror log x about its own mean."
        _require_mirror(answer, "lognormal", law, (m, s), hint)


@grader("ex-pairs-that-report", ready_made=("mclib.variance",))
def pairs_that_report(answer: Any, rng: np.random.Generator) -> None:
    for d, n in ((3, 12), (2, 10_000)):
        asked: list[Floats] = []

        def h(z: Any, d: int = d, asked: list[Floats] = asked) -> Floats:
            points = as_array(z, None, "the argument of h")
            require(points.shape[-1:] == (d,), f"h takes rows of d = {d} normals")
            asked.append(points.reshape(-1, d))
            return _lopsided(points)

        found = as_array(answer(h, d, n, rng), 3, "your (estimate, error, gain)")
        count = sum(map(len, asked))
        require(count == n, f"for n = {n} you evaluate h at {count} points")
        z = np.concatenate(asked)
        z = z[np.argsort(z[:, 0])]
        require(
            np.allclose(z, -z[::-1]),
            "your points do not come in pairs z and -z: draw once, and use it twice",
        )
        values = _lopsided(z)
        error = stats.sem((values + values[::-1])[: n // 2] / 2)
        require_close(
            found[0], values.mean(), "your estimate", hint="Average them all."
        )
        hint = "Take it from the n/2 means of the pairs, with ddof=1."
        require_close(found[1], error, "your standard error", hint=hint)
        hint = "Divide the variance of all n values, with ddof=1, by n stderr²."
        gain = values.var(ddof=1) / (n * error**2)
        require_close(found[2], gain, "your gain", hint=hint)
    positive = z[z[:, 0] > 0]
    require_law(positive[:, 0], stats.halfnorm(), "the sizes of your first coordinates")
    require_law(positive[:, 1], stats.norm(), "your second coordinates")


def _lopsided(z: Floats) -> Floats:
    values: Floats = np.exp(z[..., 0] / 2) + z[..., 0] * z[..., 1] + z[..., -1]
    return values


@grader("ex-mirror-gain", part="variance")
def even_variance(answer: Any, rng: np.random.Generator) -> None:
    for b in (0.3, 1.0, rng.uniform(1.2, 2)):
        require_close(
            answer["variance"](b),
            math.expm1(b**2) ** 2 / 2,
            f"your variance for b = {b:.3g}",
            hint="The even part is cosh(bz); remember to subtract its squared mean.",
        )


@grader("ex-mirror-gain", part="gain")
def exponential_gain(answer: Any, rng: np.random.Generator) -> None:
    for b in (0.3, 1.0, rng.uniform(1.2, 2)):
        hint = "Divide the whole variance by twice that of the even part."
        what = f"your gain for b = {b:.3g}"
        _require_gain(answer["gain"](b), -1 / math.expm1(-(b**2)), hint, what)


def _short_history(days: int) -> tuple[Floats, Floats]:
    """Return twelve weeks of strongly correlated returns, and every possible basket."""
    rates = datasets.exchange_rates("USD", "JPY", "USD").rates[180:241:5]
    history = np.diff(np.log(rates), axis=0)
    totals = np.zeros((1, 3))
    for _ in range(days):
        totals = (totals[:, None] + history).reshape(-1, 3)
    return history, np.exp(totals).mean(axis=1)


@grader("ex-basket-from-history", part="moments")
def basket_moments(answer: Any, _rng: np.random.Generator) -> None:
    for days in (1, 4):
        history, b = _short_history(days)
        found = as_array(answer["moments"](history, days), 2, "your (E[B], E[B²])")
        hint = "Average exp(x) over the days first, then raise it to the power days."
        require_close(found[0], b.mean(), "your E[B]", rtol=1e-9, hint=hint)
        hint = "Each pair of currencies shares its days: average exp(x_j + x_k)."
        require_close(found[1], np.mean(b**2), "your E[B²]", rtol=1e-9, hint=hint)


@grader("ex-basket-from-history", part="estimate", ready_made=("mclib.variance",))
def basket_call(answer: Any, rng: np.random.Generator) -> None:
    days, strike, n = 4, 0.96, 2000
    history, b = _short_history(days)
    y = np.maximum(b - strike, 0)
    least = np.std(y - np.polyval(np.polyfit(b, y, 2), b)) / np.sqrt(n)
    runs = [answer["estimate"](history.copy(), days, strike, n, rng) for _ in range(40)]
    values, errors = np.transpose([as_array(run, 2, "your pair") for run in runs])
    require(np.ptp(values) > 0, "your estimates are all equal: draw from rng")
    hint = "Draw whole rows, and centre each control at its exact mean."
    require_mean(values, y.mean(), "your estimates", hint=hint)
    require(
        values.std(ddof=1) < 1.8 * least,
        "your estimates scatter more than two fitted controls allow: draw whole rows, "
        "regress on both B and B² together, and centre them at their exact means",
    )
    require_close(
        errors.mean(),
        least,
        "your standard error",
        rtol=0.1,
        hint="It is the standard deviation of the residuals of the fit on both "
        "controls, over √n. Do you draw whole rows?",
    )


@grader("ex-cross-fitting")
def cross_fitting(answer: Any, rng: np.random.Generator) -> None:
    """Require each half to be corrected with the other half's joint fit."""
    for n, k, repeat in ((40, 1, False), (60, 3, False), (50, 2, True)):
        controls = _CONTROL_MEAN + rng.standard_normal((n, k)).cumsum(axis=1)
        y = controls.sum(axis=1) + controls[:, 0] ** 2
        halves = list(zip(np.split(y, 2), np.split(controls, 2), strict=True))
        slopes = np.array([_slope(*half) for half in halves])
        errors = np.array([c.mean(axis=0) - _CONTROL_MEAN for _, c in halves])
        mistakes = {
            "you fitted on the whole sample, which leaves the bias": y.mean()
            - _slope(y, controls) @ errors.mean(axis=0),
            "each half is corrected with its own coefficients; swap them": y.mean()
            - np.sum(slopes * errors) / 2,
        }
        given = np.hstack([controls, controls]) if repeat else controls
        what = f"your estimate with {'repeated controls' if repeat else f'k = {k}'}"
        means = np.full(given.shape[1], _CONTROL_MEAN)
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
    slope: Floats = np.linalg.lstsq(controls - controls.mean(axis=0), y - y.mean())[0]
    return slope
