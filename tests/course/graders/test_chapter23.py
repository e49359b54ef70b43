"""The graders of chapter 23 accept right answers and explain wrong ones."""

import numpy as np
from scipy import optimize, stats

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


def first(H, theta, bump, size, rng):
    z = rng.standard_normal(size)
    return (H(theta + bump, z) - H(theta - bump, z)) / (2 * bump)


def second(H, theta, bump, size, rng):
    values = []
    for z in rng.normal(size=size):
        values.append(
            (H(theta + bump, z) - 2 * H(theta, z) + H(theta - bump, z)) / bump**2
        )
    return values


def fresh(H, theta, bump, size, rng):
    up, down = (H(theta + b, rng.standard_normal(size)) for b in (bump, -bump))
    return (up - down) / (2 * bump)


def one_sided(H, theta, bump, size, rng):
    return first(H, theta + bump / 2, bump / 2, size, rng)


def test_common_differences():
    label, right = "ex-common-differences", {"first": first, "second": second}
    accepts(label, right)
    right["second"] = lambda H, t, b, n, rng: first(
        lambda s, z: (H(s + b / 2, z) - H(s - b / 2, z)) / b, t, b / 2, n, rng
    )
    accepts(label, right)
    rejects(label, right | {"first": fresh}, "same normals")
    rejects(label, right | {"first": one_sided}, "each way")
    rejects(label, right | {"first": lambda *a: 2 * first(*a)}, "2 * bump")
    rejects(label, right | {"second": lambda *a: right["second"](*a) / 4}, "bump**2")


def searched(b, v, p, n):
    def error(x):
        return np.log(b**2 * np.exp(4 * x) + v / n / np.exp(p * x))

    return np.exp(optimize.minimize_scalar(error).x)


def test_best_bump():
    label = "ex-best-bump"
    accepts(label, lambda b, v, p, n: (p * v / 4 / b / b / n) ** (1 / (4 + p)))
    accepts(label, searched)
    rejects(
        label, lambda b, v, p, n: (v / b / b / n) ** (1 / (4 + p)), "not the minimum"
    )
    rejects(label, lambda b, v, p, n: searched(b, v, p, 1), "Minimise")


def waits(work, gaps, theta):
    results = []
    for day, arrivals in zip(work, gaps):
        wait = 0
        for e, a in zip(day, arrivals):
            wait = max(wait + theta * e - a, 0)
        results.append(wait)
    return np.array(results)


def bumped(work, gaps, theta):
    return (waits(work, gaps, theta + 1e-9) - waits(work, gaps, theta - 1e-9)) / 2e-9


def carried(work, gaps, theta):
    wait = slope = 0
    for e, a in zip(work.T, gaps.T):
        wait = np.maximum(wait + theta * e - a, 0)
        slope = (slope + e) * (wait > 0)
    return slope


def scored(score):
    return lambda e, a, theta, limit: (waits(e, a, theta) > limit) * score(e, theta)


def test_queue_sensitivity():
    label = "ex-queue-sensitivity"
    right = {"pathwise": carried, "ratio": scored(lambda e, t: (e - 1).sum(axis=1) / t)}
    accepts(label, right)
    accepts(label, right | {"pathwise": bumped})
    for part, wrong, reason in [
        ("pathwise", lambda e, a, t: t * carried(e, a, t), "not theta * E"),
        ("pathwise", lambda e, a, t: e[:, -1] * (waits(e, a, t) > 0), "previous wait"),
        ("pathwise", lambda e, a, t: e.sum(axis=1) * (waits(e, a, t) > 0), "resets"),
        ("ratio", scored(lambda e, t: (e[:, -1] - 1) / t), "all their scores"),
        ("ratio", scored(lambda e, t: (e / t**2 - 1 / t).sum(axis=1)), "theta * work"),
    ]:
        rejects(label, right | {part: wrong}, reason)
