"""Graders for chapter 13: variance reduction in finance."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special

from mclib import finance
from mclib._types import Floats
from mclib.course.graders._quadrature import normal_grid
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_unbiased,
    require_variance,
)

DRAWS = 10_000


def _lognormal_put(centre: float, v: float, strike: float) -> float:
    """Return E[(strike - X)+] when log X is N(centre, v)."""
    mean = math.exp(centre + v / 2)
    return float(finance.black_scholes("put", mean, strike, 1.0, 0.0, math.sqrt(v)))


def _require_controlled(
    sampler: Callable[[int], Any],
    exact: float,
    plain: float,
    controlled: float,
    what: str,
) -> None:
    """Require the exact mean, and about the variance that coefficient 1 achieves."""
    spread = as_array(sampler(DRAWS), DRAWS, what).var()
    require(
        spread < plain / 2,
        f"{what} vary about as much as plain ones, or more: compute the control "
        "from the same random numbers as the payoff, and subtract it",
    )
    require(
        spread < 2 * controlled,
        f"{what} vary more than the geometric control allows: check its weights, its "
        "coefficient, and the law of the prices that you simulate",
    )
    hint = (
        "The mean that you add back must be that of the control exactly as you "
        "simulate it, and payoff and control must be discounted as in the exercise."
    )
    require_unbiased(sampler, exact, DRAWS, what, slack=2e-5 * exact, hint=hint)


@grader("ex-worth-its-cost", part="correlation")
def break_even(answer: Any, rng: np.random.Generator) -> None:
    """Require the gain to equal the cost."""
    for cost in (1.2, 3.0, 50.0):
        what = f"your correlation for cost {cost}"
        found = as_number(answer["correlation"](cost), what)
        require(not math.isclose(found, 1 - 1 / cost), f"{what} is ρ²: take the root")
        hint = "The gain 1 / (1 - ρ²) must equal the cost."
        require_close(found, math.sqrt(1 - 1 / cost), what, hint=hint)


@grader("ex-worth-its-cost", part="gain")
def unit_gain(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the theorem's variance at a coefficient that is not the best."""
    for sd_y, sd_c, rho in ((2.0, 3.0, 0.9), (5.0, 0.5, -0.4)):
        left = (1 - rho**2) * sd_y**2 + (1 - rho * sd_y / sd_c) ** 2 * sd_c**2
        require_close(
            answer["gain"](sd_y, sd_c, rho),
            sd_y**2 / left,
            f"your gain for deviations {sd_y} and {sd_c} and correlation {rho}",
            hint="It is Var(Y) over Var(Y - C), in which the covariance enters twice.",
        )


@grader("ex-best-shift")
def best_shift(answer: Any, rng: np.random.Generator) -> None:
    """Compare the second moment at the shift with its least value."""
    for loadings, unit in (([0.3, 0.2, -0.1], 100.0), ([-0.4, 0.15], 1e-6)):
        z = rng.standard_normal((4000, len(loadings)))
        y = unit * np.maximum(np.exp(z @ loadings) - 1.1, 0)
        theta = as_array(answer(z.copy(), y.copy()), len(loadings), "your shift")

        def log_moment(theta: Floats) -> float:
            return float(special.logsumexp(theta @ theta / 2 - z @ theta, b=y**2))

        best = optimize.minimize(log_moment, np.zeros(len(loadings))).x
        require(
            abs(theta).max() > 1e-3,
            "your shift is zero: an optimiser stops at once on a function of tiny "
            "values, so minimise the logarithm",
        )
        require(theta @ best > 0, "your shift points away from the paths that pay")
        require(
            log_moment(theta) < log_moment(best) + 0.002,
            "another shift has a smaller second moment: minimise the mean of y² times "
            "the weight, taken once",
        )


@grader("ex-antithetic-vectors", part="variance")
def variance_of_pairs(answer: Any, rng: np.random.Generator) -> None:
    """Check the variance formula."""
    for var, cov, n in [(2.0, -0.5, 10), (1.0, 1.0, 7), (3.0, 0.0, 100)]:
        require_close(
            answer["variance"](var, cov, n),
            (var + cov) / (2 * n),
            f"your variance for var = {var}, cov = {cov} and n = {n}",
            hint="There are n independent pairs, and each is averaged.",
        )


def _require_covariance_at(rho: float, name: str, answer: Any) -> None:
    # Only the two cross terms have a non-zero product, each E[X₁⁺ (-X₂)⁺].
    cross = (math.sqrt(1 - rho**2) - rho * math.acos(rho)) / (2 * math.pi)
    require_close(
        answer[name],
        2 * cross - 2 / math.pi,
        f"your covariance for {name} coordinates",
        rtol=0.01,
        hint="Write both functions in terms of Z, and subtract the squared mean.",
    )


@grader("ex-antithetic-vectors", part="opposite")
def opposite_coordinates(answer: Any, rng: np.random.Generator) -> None:
    """Check the covariance at correlation -1."""
    _require_covariance_at(-1, "opposite", answer)


@grader("ex-antithetic-vectors", part="independent")
def independent_coordinates(answer: Any, rng: np.random.Generator) -> None:
    """Check the covariance at correlation 0."""
    _require_covariance_at(0, "independent", answer)


@grader("ex-antithetic-vectors", part="equal")
def equal_coordinates(answer: Any, rng: np.random.Generator) -> None:
    """Check the covariance at correlation 1."""
    _require_covariance_at(1, "equal", answer)


CALLS = ((100.0, 110.0, 0.3), (1.0, 0.9, 0.2))


def _call_and_share(x: float, strike: float, sigma: float) -> tuple[float, Floats]:
    """Return the call's mean, and the covariance matrix of its payoff and the share."""
    z, weights = normal_grid(16_001)
    share = x * np.exp(sigma * z)
    call = np.maximum(share - strike, 0)
    return float(weights @ call), np.cov(call, share, aweights=weights, ddof=0)


@grader("ex-parity-control", part="coefficient")
def parity_coefficient(answer: Any, rng: np.random.Generator) -> None:
    """Check the coefficient against quadrature."""
    for terms in CALLS:
        _, cov = _call_and_share(*terms)
        require_close(
            answer["coefficient"](*terms),
            cov[0, 1] / cov[1, 1],
            f"your coefficient for (x, strike, sigma) = {terms}",
            rtol=1e-4,
            hint="It is Cov(call, X) / Var(X), for a control that is subtracted.",
        )


@grader("ex-parity-control", part="draw")
def parity_draws(answer: Any, rng: np.random.Generator) -> None:
    """Check the mean and variance of the controlled draws against quadrature."""
    for terms in CALLS:
        mean, cov = _call_and_share(*terms)
        what = f"your draws for (x, strike, sigma) = {terms}"
        hint = "The control's mean is x exp(sigma² / 2)."
        values = require_unbiased(
            lambda n: answer["draw"](*terms, n, rng), mean, 4 * DRAWS, what, hint=hint
        )
        hint = "Subtract the control, with the best coefficient."
        require_variance(
            values, cov[0, 0] - cov[0, 1] ** 2 / cov[1, 1], what, hint=hint
        )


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


# By number of fixings. In the second, a discount in the wrong place is a gross error.
ASIANS = {12: (100.0, 100.0, 0.05, 0.3, 1.0), 4: (50.0, 58.0, 0.09, 0.25, 2.0)}


@cache
def _arithmetic_put(terms: tuple[float, ...], fixings: int) -> float:
    """Return the price to six digits or so, by a method of chapter 20."""
    x, strike, rate, vol, maturity = terms
    option = finance.Asian(
        kind="put", strike=strike, maturity=maturity, fixings=fixings
    )
    model = finance.BlackScholes(spot=x, rate=rate, vol=vol)
    return finance.price(option, model, 2**14, rng=0).value


@grader("ex-kemna-vorst", part="continuous")
def continuous_geometric_put(answer: Any, rng: np.random.Generator) -> None:
    """Check the formula for a continuous average."""
    for terms in ASIANS.values():
        require_close(
            answer["continuous"](*terms),
            _geometric_put(terms, None),
            f"your continuous price for {terms}",
            hint="Find the mean and variance of log G, then E[G]; and discount.",
        )


@grader("ex-kemna-vorst", part="discrete")
def discrete_geometric_put(answer: Any, rng: np.random.Generator) -> None:
    """Check the formula for an average over fixings."""
    for fixings, terms in ASIANS.items():
        what = f"your price for {terms} with {fixings} fixings"
        found = as_number(answer["discrete"](*terms, fixings), what)
        require(
            not math.isclose(found, _geometric_put(terms, None), rel_tol=1e-6),
            f"{what} is the continuous one, but it should depend on the fixings",
        )
        hint = "The fixings are T/N, 2T/N, ..., T; time 0 is not one of them."
        require_close(found, _geometric_put(terms, fixings), what, hint=hint)


@grader("ex-kemna-vorst", part="draw")
def controlled_asian_put(answer: Any, rng: np.random.Generator) -> None:
    """Check the mean against the true price, and the variance against our own run."""
    for fixings, terms in ASIANS.items():
        x, strike, rate, vol, maturity = terms
        step = maturity / fixings
        drift, spread = (rate - vol**2 / 2) * step, vol * math.sqrt(step)
        logs = rng.normal(drift, spread, (DRAWS, fixings)).cumsum(axis=1)
        averages = x * np.array([np.exp(logs).mean(axis=1), np.exp(logs.mean(axis=1))])
        payoff, control = np.exp(-rate * maturity) * np.maximum(strike - averages, 0)
        _require_controlled(
            lambda n: answer["draw"](*terms, fixings, n, rng),
            _arithmetic_put(terms, fixings),
            float(payoff.var()),
            float(np.var(payoff - control)),
            f"your draws for {terms} with {fixings} fixings",
        )


# Prices, amounts and volatilities: fewer drivers than shares, and more.
BASKETS = (
    ([40, 100, 250], [0.5, 0.3, 0.2], [[0.25, 0], [0.15, 0.1], [0.2, -0.1]]),
    ([80, 20], [0.4, 0.6], [[0.2, 0.1, 0], [0.25, 0, 0.1]]),
)
RATE, MATURITY = 0.08, 2.0


def _baskets() -> Iterator[tuple[Floats, Floats, Floats, float, str]]:
    """Yield fresh prices, amounts and volatilities, a strike and a description."""
    for basket in BASKETS:
        x, amounts, vols = (np.array(part, dtype=float) for part in basket)
        where = f"for {len(x)} shares and {vols.shape[1]} Brownian motions"
        yield x, amounts, vols, 1.2 * float(amounts @ x), where


@grader("ex-basket-option", part="mean")
def basket_control_mean(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the put on a lognormal variable."""
    for x, amounts, vols, strike, where in _baskets():
        w = amounts * x / (amounts @ x)
        drift = (RATE - np.sum(vols**2, axis=1) / 2) * MATURITY
        v = MATURITY * float(np.sum((w @ vols) ** 2))
        known = _lognormal_put(math.log(amounts @ x) + w @ drift, v, strike)
        what = f"your control's mean {where}"
        found = as_number(
            answer["mean"](x, amounts, vols, strike, RATE, MATURITY), what
        )
        require(
            not math.isclose(found, known * math.exp(-RATE * MATURITY), rel_tol=1e-6),
            f"{what} is discounted, but the put in this exercise is not",
        )
        hint = (
            "It is the put on B₀X with strike K. Weight the shares by value, and add "
            "over them before you square."
        )
        require_close(found, known, what, hint=hint)


@grader("ex-basket-option", part="draw")
def controlled_basket_put(answer: Any, rng: np.random.Generator) -> None:
    """Compare with a double integral: both baskets have a covariance of rank 2."""
    z, density = normal_grid(401)
    plane = np.stack(np.meshgrid(z, z), axis=-1).reshape(-1, 2)
    weights = np.outer(density, density).ravel()
    for x, amounts, vols, strike, where in _baskets():
        left, sizes, _ = np.linalg.svd(vols, full_matrices=False)
        drift = (RATE - np.sum(vols**2, axis=1) / 2) * MATURITY
        returns = drift + math.sqrt(MATURITY) * plane @ (left * sizes).T
        today = amounts @ x
        w = amounts * x / today
        payoff = np.maximum(strike - today * np.exp(returns) @ w, 0)
        control = np.maximum(strike - today * np.exp(returns @ w), 0)
        cov = np.cov(payoff, payoff - control, aweights=weights, ddof=0)
        _require_controlled(
            lambda n: answer["draw"](
                x.copy(), amounts.copy(), vols.copy(), strike, RATE, MATURITY, n, rng
            ),
            float(weights @ payoff),
            cov[0, 0],
            cov[1, 1],
            f"your draws {where}",
        )


def _volatility_paths() -> tuple[Floats, Floats]:
    """Return lines, on a grid fine enough for any rule, and their mean squares."""
    first, last = np.array([0.2, 0.1, 0.6]), np.array([0.2, 0.5, 0.15])
    return np.linspace(first, last, 4001, axis=1), (
        first**2 + first * last + last**2
    ) / 3


@grader("ex-stochastic-volatility", part="variance")
def conditional_variance(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the exact integral of the squared volatility."""
    paths, mean_square = _volatility_paths()
    for maturity in (2.0, 0.5):
        require_close(
            answer["variance"](paths.copy(), maturity),
            mean_square * maturity,
            f"your conditional variances for maturity {maturity}",
            rtol=2e-3,
            hint="Square the volatility first, then integrate it over time.",
        )


@grader("ex-stochastic-volatility", part="call")
def conditional_call(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the Black–Scholes price at the root-mean-square volatility."""
    paths, mean_square = _volatility_paths()
    vols = np.sqrt(mean_square)
    for x, strike, rate, maturity in [(100.0, 105.0, 0.05, 2.0), (1.0, 0.9, 0.0, 0.5)]:
        require_close(
            answer["call"](paths.copy(), x, strike, rate, maturity),
            finance.black_scholes("call", x, strike, maturity, rate, vols),
            f"your conditional prices for maturity {maturity}",
            rtol=2e-3,
            hint="Use the root-mean-square volatility of each path. The share's mean "
            "is x exp(rT), and the payoff is discounted.",
        )
