from dataclasses import replace

import numpy as np
from scipy import special

import mclib
from tests.course.graders.harness import accepts, rejects


def inside(x):
    return (x**2).sum(axis=1) <= 1


def share(d, n, rng):
    return mclib.summarise(inside(rng.random((n, d))))


def test_ball_volume():
    def unscaled_error(d, n, rng):
        found = share(d, n, rng)
        return replace(found, value=2**d * found.value)

    label = "ex-ball-volume"
    accepts(label, lambda d, n, rng: mclib.integrate(inside, [-1] * d, 1, n, rng=rng))
    accepts(label, lambda d, n, rng: share(d, n, rng).scaled(2**d))
    rejects(label, share, "volume 2**d")
    rejects(label, lambda d, n, rng: share(d, n, rng).value, "Estimate")
    rejects(label, unscaled_error)


def test_improper_variance():
    def answer(variance, best=0.5):
        return "ex-improper-variance", {"variance": variance, "best rate": best}

    def right(r):
        return 2 / (r * (2 - r) ** 3) - 1 if r < 2 else np.inf

    def by_gamma(r):
        return np.inf if r >= 2 else special.gamma(3) * (2 - r) ** -3 / r - 1

    accepts(*answer(right))
    accepts(*answer(by_gamma))
    rejects(*answer(lambda r: right(r) + 1), "second moment")
    rejects(*answer(lambda r: 2 / (r * (2 - r) ** 3) - 1), "converge")
    rejects(*answer(right, 1), "best rate")


def by_sums(shifted, lost=1):
    def covariance(pairs):
        first = np.array(next(pairs))
        origin = first if shifted else 0
        n, sums, products = 1, first - origin, np.prod(first - origin)
        for pair in pairs:
            point = np.array(pair) - origin
            n, sums, products = n + 1, sums + point, products + point.prod()
        return (products - sums.prod() / n) / (n - lost)

    return covariance


def by_updates(pairs):
    means, products = np.zeros(2), 0
    for k, pair in enumerate(pairs, start=1):
        surprise = pair - means
        means += surprise / k
        products += surprise.prod() * (k - 1) / k
    return products / (k - 1)


def test_running_covariance():
    label = "ex-running-covariance"
    accepts(label, by_sums(shifted=True))
    accepts(label, by_updates)
    rejects(label, by_sums(shifted=False), "cancel")
    rejects(label, by_sums(shifted=True, lost=0), "n - 1")


def test_running_covariance_may_not_store_the_stream():
    def stored(pairs):
        return np.cov(np.array(list(pairs)).T)[0, 1]

    rejects("ex-running-covariance", stored, "store the pairs")
