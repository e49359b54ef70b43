import numpy as np
from scipy import optimize, stats

from mclib import sampling
from tests.course.graders.harness import accepts, rejects


def test_weibull_inversion():
    label = "ex-weibull-inversion"
    accepts(label, lambda u, k, s: s * (-np.log1p(-u)) ** (1 / k))
    accepts(label, lambda u, k, s: (s**k * np.log(1 / (1 - u))) ** (1 / k))
    rejects(label, lambda u, k, s: s * (-np.log(u)) ** (1 / k), "increases")
    rejects(label, lambda u, k, s: (-s * np.log1p(-u)) ** (1 / k), "too small")
    rejects(label, lambda u, k, s: s * -(np.log(1 - u) ** (1 / k)), "minus sign")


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
    rejects(label, lambda a, b, proposals, rng: rng.beta(a, b, proposals), "build")
    rejects(label, lambda a, b, proposals, rng: rng.random(proposals), "only")
    lowest = under(lambda curve, a, b: curve((a - 1) / (a + b - 2)))
    rejects(label, lambda *given: np.sort(lowest(*given)), "sorted")


def by_square(rng, low=-1):
    point = rng.uniform(low, 1, 2)
    return point if point @ point <= 1 else by_square(rng, low)


def by_angle(rng, power=0.5):
    point = rng.random() ** power * np.exp(2j * np.pi * rng.random())
    return point.real, point.imag


def test_point_in_a_disc():
    def answer(in_disc, tries=4 / np.pi):
        return "ex-point-in-a-disc", {"in_disc": in_disc, "tries": tries}

    accepts(*answer(by_square))
    accepts(*answer(by_angle, 1.273))
    rejects(*answer(lambda rng: by_square(rng, low=0)), "only part")
    rejects(*answer(lambda rng: by_angle(rng, power=1)), "x² + y²")
    rejects(*answer(by_square, np.pi / 4), "one over")


def triangular(u, a, m, b):
    def one(u):
        if u * (b - a) < m - a:
            return a + (u * (b - a) * (m - a)) ** 0.5
        return b - ((1 - u) * (b - a) * (b - m)) ** 0.5

    return np.array([one(x) for x in u])


def test_project_deadline():
    def totals(jobs, size, rng):
        return sum(triangular(rng.random(size), *job) for job in jobs)

    def by_two_uniforms(jobs, size, rng):
        pairs = np.sort(rng.random((len(jobs), size, 2)))
        return sum(a + pair @ [b - m, m - a] for (a, m, b), pair in zip(jobs, pairs))

    def shared(jobs, size, rng):
        u = rng.random(size)
        return sum(triangular(u, *job) for job in jobs)

    def answer(**changes):
        return "ex-project-deadline", {
            "quantile": triangular,
            "totals": totals,
        } | changes

    accepts(*answer())
    accepts(*answer(totals=by_two_uniforms))
    rejects(*answer(totals=shared), "of its own")
    rejects(
        *answer(quantile=lambda u, a, m, b: a + np.sqrt(u * (b - a) * (m - a))),
        "two square roots",
    )
    rejects(
        *answer(totals=lambda jobs, n, rng: sum(rng.triangular(*j, n) for j in jobs)),
        "build",
    )


def loop(first=1, guarded=True, uses_g=True):
    def one_draw(f, g, propose, c, rng):
        tries = first
        while True:
            x = propose(rng)
            ratio = f(x) / (c * g(x) if uses_g else 2 * c)
            if guarded and ratio > 1:
                raise ValueError("leak")
            if rng.random() < ratio:
                return x, tries
            tries += 1

    return one_draw


def test_rejection_loop():
    def recursive(f, g, propose, c, rng, tries=1):
        x = propose(rng)
        if f(x) > c * g(x):
            raise ValueError
        if rng.uniform(0, c * g(x)) > f(x):
            return recursive(f, g, propose, c, rng, tries + 1)
        return x, tries

    label = "ex-rejection-loop"
    accepts(label, loop())
    accepts(label, recursive)
    rejects(label, loop(first=0), "count the accepted")
    rejects(label, loop(guarded=False), "no ValueError")
    rejects(label, loop(uses_g=False), "U c g(x)")
    rejects(label, lambda f, g, propose, c, rng: sampling.rejection(f, g, c), "build")


def test_a_loop_that_keeps_one_uniform_is_stopped_and_told():
    def one_draw(f, g, propose, c, rng):
        u, tries = rng.random(), 1
        while u * c * g(x := propose(rng)) > f(x):
            tries += 1
        return x, tries

    rejects("ex-rejection-loop", one_draw, "fresh U")


def in_box(height, power=0.5):
    def sampler(proposals, rng):
        u, v = rng.uniform([0, -height], [1, height], (proposals, 2)).T
        return (v / u)[u <= np.exp(-((v / u) ** 2) / 2) ** power]

    return sampler


def test_ratio_of_uniforms():
    def one_by_one(proposals, rng):
        points = (
            (1 - rng.random(), 1.7156 * (rng.random() - 0.5)) for _ in range(proposals)
        )
        return [v / u for u, v in points if v * v <= -4 * u * u * np.log(u)]

    def answer(**changes):
        right = {
            "half_height": 0.8578,
            "rate": 0.7306,
            "normal_by_ratio": in_box(0.8578),
        }
        return "ex-ratio-of-uniforms", right | changes

    accepts(*answer())
    accepts(*answer(normal_by_ratio=one_by_one))
    rejects(*answer(normal_by_ratio=in_box(1)), "smallest box")
    rejects(*answer(normal_by_ratio=in_box(0.8578, power=1)), "square root")
    rejects(*answer(half_height=np.exp(-0.5)), "Maximise")
    rejects(*answer(rate=2 * 0.7306), "half the area")
