import numpy as np
from scipy import optimize, stats

from tests.course.graders.harness import accepts, rejects


def test_weibull_inversion():
    label = "ex-weibull-inversion"
    accepts(label, lambda u, k, s: s * (-np.log1p(-u)) ** (1 / k))
    accepts(label, lambda u, k, s: (s**k * np.log(1 / (1 - u))) ** (1 / k))
    rejects(label, lambda u, k, s: s * (-np.log(u)) ** (1 / k), "increases")
    rejects(label, lambda u, k, s: (-s * np.log1p(-u)) ** (1 / k), "too small")


def narrow(s):
    return np.sqrt(2 * np.pi) * np.exp(s**2 / 2 - 1) / s


def wide(s):
    return s * np.sqrt(np.pi / 2)


def searched(s):
    def minus_ratio(x):
        return -stats.norm.pdf(x) / stats.cauchy.pdf(x, scale=s)

    return -optimize.minimize_scalar(minus_ratio, bounds=(0, 3)).fun


def test_cauchy_envelope():
    def answer(bound, best=1):
        return "ex-cauchy-envelope", {"bound": bound, "best scale": best}

    accepts(*answer(lambda s: narrow(s) if s * s < 2 else wide(s)))
    accepts(*answer(searched))
    rejects(*answer(narrow), "wide envelope")
    rejects(*answer(wide), "narrow envelope")
    rejects(*answer(searched, 2**0.5), "best scale")


def under(height):
    def sampler(a, b, proposals, rng):
        def curve(x):
            return x ** (a - 1) * (1 - x) ** (b - 1)

        x, u = rng.random((2, proposals))
        return x[u * height(curve, a, b) <= curve(x)]

    return sampler


def test_beta_rejection():
    label = "ex-beta-rejection"
    accepts(label, under(lambda curve, a, b: curve((a - 1) / (a + b - 2))))
    accepts(label, under(lambda curve, a, b: curve(np.linspace(0, 1, 999)).max()))
    rejects(label, under(lambda curve, a, b: 1), "acceptance rate")
    rejects(label, under(lambda curve, a, b: curve(0.5)), "peak")
    rejects(label, lambda a, b, proposals, rng: rng.beta(a, b, proposals), "only")
