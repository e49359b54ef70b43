"""The graders of chapter 23 accept right answers and explain wrong ones."""

import numpy as np
from scipy import stats

from tests.course.graders.harness import accepts, rejects


def share(z, s, rate, sigma, t):
    return s * np.exp((rate - sigma**2 / 2) * t + sigma * t**0.5 * z)


def rho_from(amount):
    def values(z, s, strike, rate, sigma, maturity):
        final = share(z, s, rate, sigma, maturity)
        return (
            maturity
            * np.exp(-rate * maturity)
            * (final > strike)
            * amount(final, strike)
        )

    return values


def rho_by_complex_step(z, s, strike, rate, sigma, maturity):
    moved = rate + 1e-20j
    gain = np.exp(-moved * maturity) * (share(z, s, moved, sigma, maturity) - strike)
    return np.where(gain.real > 0, gain.imag / 1e-20, 0)


def test_pathwise_rho():
    label = "ex-pathwise-rho"
    accepts(label, rho_from(lambda final, strike: strike))
    accepts(label, rho_by_complex_step)
    rejects(label, rho_from(lambda final, strike: final), "share price only")
    rejects(
        label, rho_from(lambda final, strike: strike - final), "discount factor only"
    )


def test_score_and_support():
    label = "ex-score-and-support"
    right = {
        "score": lambda x, lam: 1 / lam - x,
        "naive": lambda theta, k: -(theta ** (k - 1)) / (k + 1),
        "true": lambda theta, k: k * theta ** (k - 1) / (k + 1),
    }
    accepts(label, right)
    accepts(label, right | {"true": lambda t, k: right["naive"](t, k) + t ** (k - 1)})
    rejects(
        label,
        right | {"score": lambda x, lam: (1 - lam * x) * np.exp(-lam * x)},
        "logarithm",
    )
    rejects(label, right | {"naive": right["true"]}, "naive mean")
    rejects(label, right | {"true": right["naive"]}, "true derivative")


def distance(z, t, s, strike, rate, sigma, maturity):
    median = share(0, share(z, s, rate, sigma, t), rate, sigma, maturity - t)
    return np.log(median / strike) / (sigma * (maturity - t) ** 0.5)


def conditional_price(z, t, s, strike, rate, sigma, maturity):
    d = distance(z, t, s, strike, rate, sigma, maturity)
    return np.exp(-rate * maturity) * stats.norm.cdf(d)


def delta(z, t, s, strike, rate, sigma, maturity):
    density = stats.norm.pdf(distance(z, t, s, strike, rate, sigma, maturity))
    return np.exp(-rate * maturity) * density / (s * sigma * (maturity - t) ** 0.5)


def differenced(z, t, s, *rest):
    up, down = (conditional_price(z, t, s + h, *rest) for h in (1e-4, -1e-4))
    return (up - down) / 2e-4


def test_smoothed_digital():
    label = "ex-smoothed-digital"
    accepts(label, delta)
    accepts(label, differenced)
    rejects(label, conditional_price, "now differentiate")
    rejects(
        label,
        lambda z, t, s, k, r, v, end: (
            delta(z, t, s, k, r, v, end) / share(z, 1, r, v, t)
        ),
        "S_t / s",
    )
    rejects(
        label,
        lambda z, t, s, k, r, v, end: delta(z, t, s, k, r, v, end) * np.exp(r * t),
        "time 0",
    )
