"""Chapter 8's graders, on right answers and on typical mistakes."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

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
