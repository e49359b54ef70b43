import numpy as np

import mclib
from mclib import variance
from tests.course.graders.harness import accepts, rejects


def signed(points):
    return np.sin(points.prod(axis=1)) / (points[:, 0] - 0.5)


def test_divergent_integral():
    def answer(**changes):
        right = {
            "integrand": lambda points: np.abs(signed(points)),
            "constant": 4 * (1 - np.cos(0.5)),
            "value": np.inf,
        }
        return "ex-divergent-integral", right | changes

    accepts(*answer())
    accepts(*answer(constant=0.49, value=float("inf")))
    rejects(*answer(integrand=signed), "absolute value")
    rejects(*answer(constant=2 * (1 - np.cos(0.5))), "two sides")
    rejects(*answer(value=7.1), "every ε")


def losses(p, m, n, rng):
    return (rng.random(n) < p) * rng.exponential(m, n)


def bad_years(p, m, u, n, rng):
    x = losses(p, m, n, rng)
    return mclib.summarise(x[x > u])


def numerator_error_only(p, m, u, n, rng):
    x = losses(p, m, n, rng)
    return mclib.summarise(x * (x > u)).scaled(1 / np.mean(x > u))


def tilted(p, m, u, n, rng):
    def draw(size, rng):
        x = rng.exponential(u, size)
        weight = np.exp(x / u - x / m) * (x > u)
        return weight * x, weight

    return variance.ratio(draw, n, rng=rng)


def counting_every_year(p, m, u, n, rng):
    x = rng.exponential(m, n)
    bad = x[x > u]
    return mclib.Estimate(bad.mean(), bad.std() / np.sqrt(n), n)


def excess(p, m, u, n, rng):
    return mclib.summarise(u + rng.exponential(m, n))


def test_expected_shortfall():
    def answer(**changes):
        right = {"exact": lambda p, m, u: u + m, "plain": bad_years, "reduced": tilted}
        return "ex-expected-shortfall", right | changes

    accepts(*answer())
    accepts(*answer(reduced=excess))
    rejects(*answer(exact=lambda p, m, u: p * (u + m) * np.exp(-u / m)), "Divide")
    rejects(*answer(plain=numerator_error_only), "A - θB")
    rejects(*answer(reduced=lambda p, *rest: bad_years(0.3, *rest)), "gain")
    rejects(*answer(reduced=lambda p, m, *rest: bad_years(1, 3 * m, *rest)), "weight")
    rejects(*answer(reduced=counting_every_year), "count only")
