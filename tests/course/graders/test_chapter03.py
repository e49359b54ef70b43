from dataclasses import replace

import numpy as np
from scipy import special, stats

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


def test_interval_integral():
    def by_loop(h, a, b, n, rng):
        y = [(b - a) * h(rng.uniform(a, b)) for _ in range(n)]
        return sum(y) / n, np.std(y) / n**0.5

    def scaled(value=1, error=1):
        def integral(h, a, b, n, rng):
            y = h(rng.uniform(a, b, n))
            return (b - a) ** value * y.mean(), (b - a) ** error * stats.sem(y)

        return integral

    label = "ex-interval-integral"
    accepts(label, by_loop)
    accepts(label, scaled())
    rejects(label, scaled(value=0), "multiply their mean")
    rejects(label, scaled(error=0), "standard deviation of (b - a)")
    rejects(label, lambda h, a, b, n, rng: mclib.integrate(h, a, b, n), "build")


def test_price_of_a_guarantee():
    def answer(**changes):
        right = {
            "by_chebyshev": lambda s, e, alpha: s * s / e / e / alpha,
            "by_normal": lambda s, e, alpha: (stats.norm.isf(alpha / 2) * s / e) ** 2,
        }
        return "ex-price-of-a-guarantee", right | changes

    accepts(*answer())
    accepts(
        *answer(by_normal=lambda s, e, a: np.ceil((special.ndtri(a / 2) * s / e) ** 2))
    )
    rejects(*answer(by_chebyshev=lambda s, e, alpha: s / e**2 / alpha), "not σ²")
    rejects(
        *answer(by_normal=lambda s, e, a: (special.ndtri(a) * s / e) ** 2), "two tails"
    )


def test_correlated_draws():
    def answer(**changes):
        right = {
            "mse": lambda s, rho, n: s**2 * (rho + (1 - rho) / n),
            "worth": lambda rho: 1 / rho,
        }
        return "ex-correlated-draws", right | changes

    accepts(*answer())
    accepts(*answer(mse=lambda s, rho, n: (n + n * (n - 1) * rho) * (s / n) ** 2))
    rejects(*answer(mse=lambda s, rho, n: s**2 * (1 / n + rho)), "n(n - 1)")
    rejects(*answer(worth=lambda rho: rho**-2), "solve for m")


def electrons(law_for, constant=1):
    def repulsion(z, size, rng):
        law = law_for(z)
        points = law.rvs((2, size, 3), random_state=rng)
        lengths = np.linalg.norm(points, axis=2).sum(axis=0)
        h = np.exp(-2 * z * lengths) / np.linalg.norm(points[0] - points[1], axis=1)
        return constant * h / law.pdf(points).prod(axis=(0, 2))

    return repulsion


def test_helium_integral():
    def by_shells(z, size, rng):
        return (np.pi / z**3) ** 2 / rng.gamma(3, 1 / (2 * z), (size, 2)).max(axis=1)

    label = "ex-helium-integral"
    accepts(label, electrons(lambda z: stats.laplace(scale=1 / z)))
    accepts(label, by_shells)
    rejects(label, electrons(lambda z: stats.laplace(scale=1 / z), 1 / 64), "constants")
    rejects(label, electrons(lambda z: stats.laplace(scale=3 / z)), "follow 1 / z")
    rejects(label, lambda z, n, rng: np.full(n, 5 * np.pi**2 / 8 / z**5), "all equal")
