"""Graders for chapter 13: variance reduction in finance."""

import math
from typing import Any

import numpy as np

from mclib import finance
from mclib._types import Floats
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_mean,
    require_variance,
)

DRAWS = 40_000


def _lognormal_put(centre: float, v: float, strike: float) -> float:
    """Return E[(strike - X)+] when log X is N(centre, v)."""
    mean = math.exp(centre + v / 2)
    return float(finance.black_scholes("put", mean, strike, 1.0, 0.0, math.sqrt(v)))


def _require_controlled(
    found: Any, payoff: Floats, control: Floats, known: float, what: str
) -> None:
    """Compare draws with an independent run of the same control, coefficient 1."""
    values, ours = as_array(found, DRAWS, what), payoff - control + known
    require(
        values.var() < payoff.var() / 2,
        f"{what} vary about as much as plain ones, or more: compute the control "
        "from the same random numbers as the payoff, and subtract it",
    )
    require(
        values.var() < 2 * ours.var(),
        f"{what} vary more than the geometric control allows: check its weights",
    )
    gap = values.mean() - ours.mean()
    require(
        abs(gap) < 6 * math.sqrt((values.var() + ours.var()) / DRAWS),
        f"the mean of {what} is off by {gap:.2g}: the mean that you add back must "
        "be that of the control exactly as you simulate it, and payoff and control "
        "must be discounted as in the exercise",
    )


@grader("ex-antithetic-vectors")
def antithetic_vectors(answer: Any, rng: np.random.Generator) -> None:
    """Check the variance formula and the three covariances."""
    for var, cov, n in [(2.0, -0.5, 10), (1.0, 1.0, 7), (3.0, 0.0, 100)]:
        require_close(
            answer["variance"](var, cov, n),
            (var + cov) / (2 * n),
            f"your variance for var = {var}, cov = {cov} and n = {n}",
            hint="There are n independent pairs, and each is averaged.",
        )
    for name, rho in [("opposite", -1), ("independent", 0), ("equal", 1)]:
        # Only the two cross terms have a non-zero product, each E[X₁⁺ (-X₂)⁺].
        cross = (math.sqrt(1 - rho**2) - rho * math.acos(rho)) / (2 * math.pi)
        require_close(
            answer[name],
            2 * cross - 2 / math.pi,
            f"your covariance for {name} coordinates",
            rtol=0.01,
            hint="Write both functions in terms of Z, and subtract the squared mean.",
        )


@grader("ex-parity-control")
def parity_control(answer: Any, rng: np.random.Generator) -> None:
    """Check the coefficient and the controlled draws against quadrature."""
    z = np.linspace(-10, 10, 20_001)
    density = np.exp(-(z**2) / 2)
    for x, strike, sigma in [(100.0, 110.0, 0.3), (1.0, 0.9, 0.2)]:
        where = f"for x = {x}, strike = {strike} and sigma = {sigma}"
        share = x * np.exp(sigma * z)
        call = np.maximum(share - strike, 0)
        cov = np.cov(call, share, aweights=density, ddof=0)
        best = cov[0, 1] / cov[1, 1]
        require_close(
            answer["coefficient"](x, strike, sigma),
            best,
            f"your coefficient {where}",
            rtol=1e-4,
            hint="It is Cov(call, X) / Var(X), for a control that is subtracted.",
        )
        what = f"your draws {where}"
        values = as_array(answer["draw"](x, strike, sigma, DRAWS, rng), DRAWS, what)
        hint = "The control's mean is x exp(sigma² / 2)."
        require_mean(values, np.average(call, weights=density), what, hint=hint)
        hint = "Subtract the control, with the best coefficient."
        require_variance(values, cov[0, 0] - best * cov[0, 1], what, hint=hint)


def _geometric_put(terms: tuple[float, ...], fixings: int | None) -> float:
    x, strike, rate, vol, maturity = terms
    option = finance.Asian(
        kind="put",
        strike=strike,
        maturity=maturity,
        fixings=fixings,
        average="geometric",
    )
    return finance.closed_form(option, finance.BlackScholes(spot=x, rate=rate, vol=vol))


@grader("ex-kemna-vorst")
def kemna_vorst(answer: Any, rng: np.random.Generator) -> None:
    """Check both formulas, then the controlled draws' mean and variance."""
    cases = {12: (100.0, 100.0, 0.05, 0.3, 1.0), 4: (50.0, 55.0, 0.02, 0.2, 2.0)}
    for terms in cases.values():
        require_close(
            answer["continuous"](*terms),
            _geometric_put(terms, None),
            f"your continuous price for {terms}",
            hint="Find the mean and variance of log G, then E[G]; and discount.",
        )
    for fixings, terms in cases.items():
        what = f"your price for {terms} with {fixings} fixings"
        found = as_number(answer["discrete"](*terms, fixings), what)
        require(
            not math.isclose(found, _geometric_put(terms, None), rel_tol=1e-6),
            f"{what} is the continuous one, but it should depend on the fixings",
        )
        hint = "The fixings are T/N, 2T/N, ..., T; time 0 is not one of them."
        require_close(found, _geometric_put(terms, fixings), what, hint=hint)
    for fixings, terms in cases.items():
        x, strike, rate, vol, maturity = terms
        step = maturity / fixings
        drift, spread = (rate - vol**2 / 2) * step, vol * math.sqrt(step)
        logs = rng.normal(drift, spread, (DRAWS, fixings)).cumsum(axis=1)
        averages = x * np.array([np.exp(logs).mean(axis=1), np.exp(logs.mean(axis=1))])
        payoff, control = np.exp(-rate * maturity) * np.maximum(strike - averages, 0)
        _require_controlled(
            answer["draw"](*terms, fixings, DRAWS, rng),
            payoff,
            control,
            _geometric_put(terms, fixings),
            f"your draws for {terms} with {fixings} fixings",
        )


@grader("ex-basket-option")
def basket_option(answer: Any, rng: np.random.Generator) -> None:
    """Check baskets with fewer drivers than shares, and with more."""
    rate, maturity = 0.05, 1.5
    baskets = [
        ([40, 100, 250], [0.5, 0.3, 0.2], [[0.25, 0], [0.15, 0.1], [0.2, -0.1]]),
        ([80, 20], [0.4, 0.6], [[0.2, 0.1, 0], [0.25, 0, 0.1]]),
    ]
    for basket in baskets:
        x, amounts, vols = (np.array(part, dtype=float) for part in basket)
        today = float(amounts @ x)
        strike, w = 1.05 * today, amounts * x / today
        drift = (rate - np.sum(vols**2, axis=1) / 2) * maturity
        v = maturity * float(np.sum((w @ vols) ** 2))
        known = _lognormal_put(math.log(today) + w @ drift, v, strike)

        shocks = rng.normal(0, math.sqrt(maturity), (DRAWS, vols.shape[1]))
        returns = drift + shocks @ vols.T
        ends = today * np.array([np.exp(returns) @ w, np.exp(returns @ w)])
        payoff, control = np.maximum(strike - ends, 0)

        terms = (x, amounts, vols, strike, rate, maturity)
        where = f"for {len(x)} shares and {vols.shape[1]} Brownian motions"
        what = f"your control's mean {where}"
        found = as_number(answer["mean"](*terms), what)
        require(
            not math.isclose(found, known * math.exp(-rate * maturity), rel_tol=1e-6),
            f"{what} is discounted, but the put in this exercise is not",
        )
        hint = (
            "It is the put on B₀X with strike K. Weight the shares by value, and add "
            "over them before you square."
        )
        require_close(found, known, what, hint=hint)
        draws = answer["draw"](*terms, DRAWS, rng)
        _require_controlled(draws, payoff, control, known, f"your draws {where}")


@grader("ex-stochastic-volatility")
def stochastic_volatility(answer: Any, rng: np.random.Generator) -> None:
    """Use straight-line volatility paths, on a grid fine enough for any rule."""
    first, last = np.array([0.2, 0.1, 0.6]), np.array([0.2, 0.5, 0.15])
    paths = np.linspace(first, last, 4001, axis=1)
    mean_square = (first**2 + first * last + last**2) / 3
    for x, strike, rate, maturity in [(100.0, 105.0, 0.05, 2.0), (1.0, 0.9, 0.0, 0.5)]:
        require_close(
            answer["variance"](paths.copy(), maturity),
            mean_square * maturity,
            f"your conditional variances for maturity {maturity}",
            rtol=2e-3,
            hint="Square the volatility first, then integrate it over time.",
        )
        vols = np.sqrt(mean_square)
        require_close(
            answer["call"](paths.copy(), x, strike, rate, maturity),
            finance.black_scholes("call", x, strike, maturity, rate, vols),
            f"your conditional prices for maturity {maturity}",
            rtol=2e-3,
            hint="Use the root-mean-square volatility of each path, and discount.",
        )
