"""Chapter 13's graders, on right answers and on typical mistakes."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, optimize
from scipy.special import ndtr

from tests.course.graders.harness import accepts, rejects


def put(centre, v, strike):
    """E[(strike - X)+] when log X is N(centre, v)."""
    d = (np.log(strike) - centre) / np.sqrt(v)
    return strike * ndtr(d) - np.exp(centre + v / 2) * ndtr(d - np.sqrt(v))


def call(centre, v, strike):
    return put(centre, v, strike) + np.exp(centre + v / 2) - strike


def subtract(payoff, control, known, beta):
    if beta is None:
        beta = np.polyfit(control, payoff, 1)[0]
    return payoff - beta * (control - known)


VECTORS = {
    "variance": lambda var, cov, n: (var + cov) / (2 * n),
    "opposite": 1 - 2 / np.pi,
    "independent": -1 / np.pi,
    "equal": -2 / np.pi,
}


def test_vectors_accept_exact_or_rounded_values():
    accepts("ex-antithetic-vectors", VECTORS)
    rounded = {"opposite": 0.363, "independent": -0.318, "equal": -0.637}
    accepts("ex-antithetic-vectors", VECTORS | rounded)


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"variance": lambda var, cov, n: (var + cov) / (4 * n)}, "independent pairs"),
        ({"opposite": -1 / np.pi}, "opposite coordinates"),
        ({"equal": 0}, "squared mean"),
    ],
)
def test_vectors_reject(mistake, reason):
    rejects("ex-antithetic-vectors", VECTORS | mistake, reason)


def coefficient(x, strike, sigma):
    centre, v = np.log(x), sigma**2
    rise = call(centre + v, v, strike) - call(centre, v, strike)
    return rise / (x * np.exp(v / 2) * np.expm1(v))


def controlled_call(x, strike, sigma, size, rng, beta=None, drift=0.5):
    share = rng.lognormal(np.log(x), sigma, size)
    known = x * np.exp(drift * sigma**2)
    return subtract(np.maximum(share - strike, 0), share, known, beta)


PARITY = {"coefficient": coefficient, "draw": controlled_call}


def test_parity_accepts_a_fitted_or_an_exact_coefficient():
    def exact(*args):
        return controlled_call(*args, beta=coefficient(*args[:3]))

    accepts("ex-parity-control", PARITY)
    accepts("ex-parity-control", PARITY | {"draw": exact})


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"coefficient": lambda *args: -coefficient(*args)}, "subtracted"),
        ({"draw": partial(controlled_call, drift=0)}, "control's mean"),
        ({"draw": partial(controlled_call, beta=1)}, "best coefficient"),
    ],
)
def test_parity_rejects(mistake, reason):
    rejects("ex-parity-control", PARITY | mistake, reason)


def continuous(x, strike, rate, vol, maturity, share=1 / 3):
    centre = np.log(x) + (rate - vol**2 / 2) * maturity / 2
    return np.exp(-rate * maturity) * put(centre, share * vol**2 * maturity, strike)


def discrete(x, strike, rate, vol, maturity, fixings, first=1):
    times = maturity * np.arange(first, fixings + 1) / fixings
    centre = np.log(x) + (rate - vol**2 / 2) * times.mean()
    v = vol**2 * np.minimum.outer(times, times).mean()
    return np.exp(-rate * maturity) * put(centre, v, strike)


def ignoring_fixings(*args):
    return continuous(*args[:5])


def asian(x, strike, rate, vol, maturity, fixings, size, rng, beta=1, mean=discrete):
    step = maturity / fixings
    growth = rng.lognormal((rate - vol**2 / 2) * step, vol * step**0.5, (fixings, size))
    shares = x * growth.cumprod(axis=0)
    averages = np.array([shares.mean(axis=0), shares.prod(axis=0) ** (1 / fixings)])
    payoff, control = np.exp(-rate * maturity) * (strike - averages).clip(0)
    known = mean(x, strike, rate, vol, maturity, fixings)
    return subtract(payoff, control, known, beta)


ASIAN = {"continuous": continuous, "discrete": discrete, "draw": asian}


def test_kemna_vorst_accepts_either_coefficient():
    accepts("ex-kemna-vorst", ASIAN)
    accepts("ex-kemna-vorst", ASIAN | {"draw": partial(asian, beta=None)})


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"continuous": partial(continuous, share=1 / 2)}, "variance of log G"),
        ({"discrete": ignoring_fixings}, "is the continuous one"),
        ({"discrete": partial(discrete, first=0)}, "time 0"),
        ({"draw": partial(asian, mean=ignoring_fixings)}, "exactly as you simulate"),
        ({"draw": partial(asian, beta=-1)}, "subtract it"),
        ({"draw": partial(asian, beta=0)}, "plain ones"),
        ({"draw": partial(asian, beta=0.7)}, "more than the geometric control"),
    ],
)
def test_kemna_vorst_rejects(mistake, reason):
    rejects("ex-kemna-vorst", ASIAN | mistake, reason)


def basket_mean(x, amounts, vols, strike, rate, maturity, *, by_value=True):
    w = amounts * x / (amounts @ x) if by_value else amounts
    cov = vols @ vols.T * maturity
    centre = np.log(amounts @ x) + rate * maturity - w @ np.diag(cov) / 2
    return put(centre, w @ cov @ w, strike)


def discounted_mean(*args):
    return basket_mean(*args) * np.exp(-args[4] * args[5])


def basket(
    x, amounts, vols, strike, rate, maturity, size, rng, beta=1, mean=basket_mean
):
    cov, today = vols @ vols.T * maturity, amounts @ x
    returns = rng.multivariate_normal(rate * maturity - np.diag(cov) / 2, cov, size)
    payoff = (strike - np.exp(returns) @ (amounts * x)).clip(0)
    control = (strike - today * np.exp(returns @ (amounts * x) / today)).clip(0)
    known = mean(x, amounts, vols, strike, rate, maturity)
    return subtract(payoff, control, known, beta)


BASKET = {"mean": basket_mean, "draw": basket}


def test_basket_accepts_either_coefficient():
    accepts("ex-basket-option", BASKET)
    accepts("ex-basket-option", BASKET | {"draw": partial(basket, beta=None)})


def basket_without_the_root(x, amounts, vols, strike, rate, maturity, size, rng):
    wide = vols * np.sqrt(maturity)
    return basket(x, amounts, wide, strike, rate, maturity, size, rng)


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"mean": partial(basket_mean, by_value=False)}, "by value"),
        ({"mean": discounted_mean}, "is discounted"),
        ({"draw": partial(basket, mean=discounted_mean)}, "exactly as you simulate"),
        ({"draw": partial(basket, beta=0)}, "plain ones"),
        ({"draw": basket_without_the_root}, "the law of the prices"),
    ],
)
def test_basket_rejects(mistake, reason):
    rejects("ex-basket-option", BASKET | mistake, reason)


def by_left_ends(paths, maturity):
    return maturity * np.mean(paths[:, :-1] ** 2, axis=1)


def by_simpson(paths, maturity):
    return integrate.simpson(paths**2, x=np.linspace(0, maturity, paths.shape[1]))


def squared_mean(paths, maturity):
    return maturity * paths.mean(axis=1) ** 2


def conditional_call(paths, x, strike, rate, maturity, rule=by_left_ends, discount=1):
    v = rule(paths, maturity)
    price = call(np.log(x) + rate * maturity - v / 2, v, strike)
    return price * np.exp(-discount * rate * maturity)


VOLATILITY = {"variance": by_left_ends, "call": conditional_call}


def test_volatility_accepts_any_quadrature_rule():
    accepts("ex-stochastic-volatility", VOLATILITY)
    other = {"variance": by_simpson, "call": partial(conditional_call, rule=by_simpson)}
    accepts("ex-stochastic-volatility", other)


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"variance": squared_mean}, "Square the volatility first"),
        ({"call": partial(conditional_call, rule=squared_mean)}, "root-mean-square"),
        ({"call": partial(conditional_call, discount=0)}, "discount"),
    ],
)
def test_volatility_rejects(mistake, reason):
    rejects("ex-stochastic-volatility", VOLATILITY | mistake, reason)


def rescaling_the_difference(draw, mean, power):
    """Return a draw function that has a discount factor too many or few on Y - C."""

    def wrong(*args):
        terms = args[:-2]
        rate, maturity = (terms[2], terms[4]) if draw is asian else terms[4:]
        known = mean(*terms)
        return known + (draw(*args) - known) * np.exp(power * rate * maturity)

    return wrong


def test_a_discount_in_the_wrong_place_is_seen():
    undiscounted = rescaling_the_difference(asian, discrete, 1)
    discounted = rescaling_the_difference(basket, basket_mean, -1)
    rejects("ex-kemna-vorst", ASIAN | {"draw": undiscounted}, "discounted as in")
    rejects("ex-basket-option", BASKET | {"draw": discounted}, "discounted as in")


@pytest.mark.parametrize(
    ("label", "right"), [("ex-kemna-vorst", ASIAN), ("ex-basket-option", BASKET)]
)
def test_the_price_repeated_is_not_draws(label, right):
    def repeated(*args):
        *terms, size, rng = args
        return np.full(size, right["draw"](*terms, 2000, rng).mean())

    rejects(label, right | {"draw": repeated}, "equal")


def test_kemna_vorst_explains_rounding():
    rounded = {"continuous": lambda *terms: round(continuous(*terms), 4)}
    rejects("ex-kemna-vorst", ASIAN | rounded, "rounded")


def test_kemna_vorst_accepts_loops():
    def with_loops(x, strike, rate, vol, maturity, fixings, size, rng):
        dt, values = maturity / fixings, []
        known = discrete(x, strike, rate, vol, maturity, fixings)
        for _ in range(size):
            s, total, product = x, 0, 1
            for _ in range(fixings):
                s *= math.exp((rate - vol**2 / 2) * dt + vol * dt**0.5 * rng.normal())
                total, product = total + s / fixings, product * s ** (1 / fixings)
            gap = max(strike - total, 0) - max(strike - product, 0)
            values.append(known + math.exp(-rate * maturity) * gap)
        return values

    accepts("ex-kemna-vorst", ASIAN | {"draw": with_loops})


def test_worth_its_cost():
    def gain(a, b, rho, twice=2):
        return 1 / (1 - twice * rho * b / a + (b / a) ** 2)

    def by_search(cost):
        return optimize.brentq(lambda rho: (1 - rho**2) * cost - 1, 0, 1)

    label = "ex-worth-its-cost"
    right = {"correlation": lambda cost: (1 - 1 / cost) ** 0.5, "gain": gain}
    accepts(label, right)
    accepts(label, right | {"correlation": by_search})
    rejects(label, right | {"correlation": lambda cost: 1 - 1 / cost}, "the root")
    rejects(label, right | {"gain": partial(gain, twice=1)}, "enters twice")


def shift(z, y, scale=np.log, sign=1):
    def objective(theta):
        weights = np.exp(theta @ theta / 2 - sign * z @ theta)
        return scale(np.mean(weights * y**2))

    return optimize.minimize(objective, np.zeros(z.shape[1])).x


def test_best_shift():
    def by_fixed_point(z, y):
        theta = np.zeros(z.shape[1])
        for _ in range(50):
            pull = np.average(z, axis=0, weights=y**2 * np.exp(-z @ theta))
            theta = (theta + pull) / 2
        return list(theta)

    label = "ex-best-shift"
    accepts(label, shift)
    accepts(label, by_fixed_point)
    rejects(label, partial(shift, scale=float), "logarithm")
    rejects(label, partial(shift, sign=-1), "points away")
    rejects(label, lambda z, y: np.average(z, axis=0, weights=y**2), "taken once")
