"""Chapter 8's graders, on right answers and on typical mistakes."""

import itertools
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.course.graders.harness import accepts, rejects


def chance(ell):
    return np.exp(-ell) - np.exp(-ell - 1)


def second_moment(ell):
    return (np.exp(-2 * ell) - np.exp(-2 * ell - 2)) / 2


INTERVAL = {
    "plain_variance": lambda ell: chance(ell) * (1 - chance(ell)),
    "uniform_variance": lambda ell: second_moment(ell) - chance(ell) ** 2,
    "draw": lambda ell, size, rng: np.exp(-rng.uniform(ell, ell + 1, size)),
}


def test_interval_accepts_any_good_proposal():
    def sloping(ell, size, rng):
        u = 2 - np.sqrt(4 - 3 * rng.random(size))
        return np.exp(-ell - u) / ((4 - 2 * u) / 3)

    accepts("ex-interval-probability", INTERVAL)
    accepts("ex-interval-probability", INTERVAL | {"draw": sloping})


def plain_hits(ell, size, rng):
    return np.abs(rng.exponential(size=size) - ell - 0.5) < 0.5


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"plain_variance": chance}, "plain variance"),
        ({"uniform_variance": second_moment}, "squared mean"),
        ({"draw": plain_hits}, "zeros"),
        ({"draw": lambda ell, size, rng: ell + rng.random(size)}, "weight"),
    ],
)
def test_interval_rejects(mistake, reason):
    rejects("ex-interval-probability", INTERVAL | mistake, reason)


def shifted(b, size, rng, offset=0.0, low=0.0):
    centre = b + offset
    x = rng.normal(centre, 1, size)
    return np.exp((b - centre) * x + centre**2 / 2) * (x > low)


def remainder(b, z):
    return np.exp(b**2 / 2) - np.exp(b * z) * (z <= 0)


def controlled(b, size, rng):
    return remainder(b, rng.standard_normal(size))


def paired(b, size, rng):
    z = rng.standard_normal(size)
    return (remainder(b, z) + remainder(b, -z)) / 2


def plain_moment(b, size, rng):
    return shifted(b, size, rng, offset=-b)


MOMENT = {"importance": shifted, "control": controlled, "antithetic": paired}


def test_moment_accepts_a_fitted_coefficient():
    def fitted(b, size, rng):
        z = rng.standard_normal(size)
        y, c = np.exp(b * z) * (z > 0), np.exp(b * z)
        return y - np.cov(y, c)[0, 1] / c.var(ddof=1) * (c - np.exp(b**2 / 2))

    accepts("ex-exponential-moment", MOMENT | {"control": fitted})


def test_moment_accepts_other_shifts():
    accepts("ex-exponential-moment", MOMENT)
    other = partial(shifted, offset=0.4)
    accepts("ex-exponential-moment", MOMENT | {"importance": other})


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"importance": plain_moment}, "centre the proposal"),
        ({"importance": partial(shifted, low=-np.inf)}, "keep the indicator"),
        ({"control": plain_moment}, "upper tail"),
        ({"control": lambda b, *rest: controlled(b, *rest) - np.exp(b**2 / 2)}, "add"),
        ({"antithetic": controlled}, "halve"),
        ({"antithetic": lambda *a: (controlled(*a) + controlled(*a)) / 2}, "same Z"),
    ],
)
def test_moment_rejects(mistake, reason):
    rejects("ex-exponential-moment", MOMENT | mistake, reason)


MONOTONE = {
    "powers": lambda j, k: 1 / (j + k + 1) - 1 / (j + 1) / (k + 1),
    "psi": lambda x: x / 3 + x * x / 2,
    "mirror": lambda a: np.prod(np.exp(a)) - np.prod((np.exp(a) - 1) ** 2 / a**2),
}


def test_monotone_accepts_formulas_or_quadrature():
    def psi(x):
        return integrate.quad(lambda u: (u + x) * u * x, 0, 1)[0]

    accepts("ex-monotone-antithetic", MONOTONE)
    accepts("ex-monotone-antithetic", MONOTONE | {"psi": psi})


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"powers": lambda j, k: 1 / (j + k + 1)}, "product of the means"),
        ({"psi": lambda x: (0.5 + x) * 0.5 * x}, "only then average"),
        ({"mirror": lambda a: -MONOTONE["mirror"](a)}, "too large"),
    ],
)
def test_monotone_rejects(mistake, reason):
    rejects("ex-monotone-antithetic", MONOTONE | mistake, reason)


def exact_call(sigma, strike):
    d = np.log(strike) / sigma
    return np.exp(sigma**2 / 2) * stats.norm.sf(d - sigma) - strike * stats.norm.sf(d)


def call(sigma, strike, size, rng, *, parity=False, mirror=1, exponent=0.5):
    z = rng.standard_normal(size)
    shares = np.exp(sigma * np.array([z, mirror * z]))
    payoffs = np.maximum(shares - strike, 0)
    if parity:
        payoffs -= shares - np.exp(exponent * sigma**2)
    return payoffs.mean(axis=0)


def interval(values):
    return stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))


PRICES = {
    "exact": exact_call,
    "interval": interval,
    "direct": call,
    "parity": partial(call, parity=True),
    "direct_pairs": partial(call, mirror=-1),
    "parity_pairs": partial(call, parity=True, mirror=-1),
}


def test_prices_accept_other_spellings():
    def direct(sigma, strike, size, rng):
        return (rng.lognormal(0, sigma, size) - strike).clip(0)

    def normal_interval(values):
        return stats.norm.interval(0.95, values.mean(), stats.sem(values, ddof=0))

    accepts("ex-call-and-put", PRICES)
    accepts("ex-call-and-put", PRICES | {"direct": direct, "interval": normal_interval})


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"exact": lambda s, k: exact_call(s, k) - np.exp(s**2 / 2) + k}, "exact call"),
        ({"interval": lambda y: y.mean() + y.std() * np.array([-2, 2])}, "root"),
        ({"parity": partial(call, parity=True, exponent=-0.5)}, "exp(+sigma"),
        ({"parity": call}, "Simulate the put"),
        ({"direct_pairs": call}, "at Z and at -Z"),
    ],
)
def test_prices_reject(mistake, reason):
    rejects("ex-call-and-put", PRICES | mistake, reason)


def test_the_right_number_repeated_is_not_a_sampler():
    def interval(ell, size, rng):
        return np.full(size, chance(ell))

    def moment(b, size, rng):
        return np.full(size, np.exp(b**2 / 2) * stats.norm.cdf(b))

    def price(sigma, strike, size, rng):
        return np.full(size, exact_call(sigma, strike))

    rejects("ex-interval-probability", INTERVAL | {"draw": interval}, "equal")
    for part in MOMENT:
        rejects("ex-exponential-moment", MOMENT | {part: moment}, "equal")
    rejects("ex-call-and-put", PRICES | {"parity": price}, "equal")


def test_interval_accepts_the_ideal_proposal():
    def ideal(ell, size, rng):
        x = ell - np.log1p(np.expm1(-1) * rng.random(size))
        return np.exp(-x) / stats.truncexpon.pdf(x, 1, loc=ell)

    accepts("ex-interval-probability", INTERVAL | {"draw": ideal})


def digital(spot, strike, rate, dividend, vol, maturity, half=-0.5, discount=1):
    centre = np.log(spot) + (rate - dividend + half * vol**2) * maturity
    above = stats.norm.sf(np.log(strike), centre, vol * maturity**0.5)
    return above * np.exp(-discount * rate * maturity)


def test_digital_option():
    def by_replication(up, down, growth):
        return np.linalg.solve([[up, growth], [down, growth]], [1, 0]).sum()

    label = "ex-digital-option"
    right = {"one_period": lambda u, d, r: (r - d) / (u - d) / r, "lognormal": digital}
    accepts(label, right)
    accepts(label, right | {"one_period": by_replication})
    rejects(label, right | {"one_period": lambda u, d, r: 0.5 / r}, "risk-neutral")
    rejects(label, right | {"lognormal": partial(digital, half=0.5)}, "σ²/2")
    rejects(label, right | {"lognormal": partial(digital, discount=0)}, "discounted")


def strata(h, cuts, each, rng, power=2, weighted=True, quantile=special.ndtri):
    probs = np.diff(cuts)
    values = h(quantile(cuts[:-1] + probs * rng.random((each, len(probs)))))
    value = values.mean(axis=0) @ probs if weighted else values.mean()
    return value, np.sqrt(values.var(axis=0) @ probs**power / each)


def test_strata_in_the_tail():
    def with_loops(h, cuts, each, rng):
        value = variance = 0
        for low, high in itertools.pairwise(cuts):
            y = [h(special.ndtri(rng.uniform(low, high))) for _ in range(each)]
            value += (high - low) * np.mean(y)
            variance += ((high - low) * stats.sem(y)) ** 2
        return [value, variance**0.5]

    label = "ex-strata-in-the-tail"
    accepts(label, strata)
    accepts(label, with_loops)
    rejects(label, partial(strata, weighted=False), "by its probability")
    rejects(label, partial(strata, power=1), "squared probability")
    rejects(label, partial(strata, quantile=lambda u: u), "normal quantile")


def given_others(others, alpha, level):
    return np.minimum(np.maximum(1 + level - others.sum(axis=1), 1e-9) ** -alpha, 1)


def largest(d, alpha, level, size, rng, beats=1):
    others = rng.pareto(alpha, (size, d - 1))
    needed = np.maximum(beats * others.max(axis=1), level - others.sum(axis=1))
    return d * (1 + needed) ** -alpha


def test_largest_claim():
    def with_loops(d, alpha, level, size, rng):
        values = []
        for _ in range(size):
            others = [rng.random() ** (-1 / alpha) - 1 for _ in range(d - 1)]
            values.append(d / (1 + max(*others, level - sum(others))) ** alpha)
        return values

    def last_claim(d, alpha, level, size, rng):
        return given_others(rng.pareto(alpha, (size, d - 1)), alpha, level)

    def unclipped(others, alpha, level):
        return (1 + level - others.sum(axis=1)) ** -alpha

    label, right = "ex-largest-claim", {"conditional": given_others, "draw": largest}
    accepts(label, right)
    accepts(label, right | {"draw": with_loops})
    rejects(label, right | {"conditional": unclipped}, "leave nothing")
    rejects(label, right | {"draw": last_claim}, "the largest")
    rejects(label, right | {"draw": lambda *a: largest(*a) / a[0]}, "any of the d")
    rejects(label, right | {"draw": partial(largest, beats=2)}, "exceed all")
