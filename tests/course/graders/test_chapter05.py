import numpy as np

import mclib
from mclib import sampling, variance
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
    rejects(*answer(value="it diverges"), "not in words")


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
    rejects(
        *answer(reduced=lambda p, m, u, n, rng: mclib.Estimate(u + m, 1e-3, n)),
        "same value",
    )


def test_ruler_by_hand():
    def by_subtraction(probs, u):
        for place, p in enumerate(probs):
            u -= p
            if u <= 0:
                return place

    label = "ex-ruler-by-hand"
    accepts(label, by_subtraction)
    accepts(label, lambda probs, u: np.sum(np.cumsum(probs) < u))
    rejects(label, lambda probs, u: by_subtraction(probs, u) + 1, "Count from 0")
    rejects(label, lambda probs, u: np.sum(np.cumsum(probs) <= u), "at least u")
    rejects(label, lambda probs, u: np.searchsorted(np.cumsum(probs), u), "build")


def test_flood_quantile():
    label = "ex-flood-quantile"
    accepts(label, lambda u, p, m: max(0, m * np.log(p / (1 - u))))
    accepts(
        label, lambda u, p, m: np.where(u > 1 - p, -m * np.log1p((1 - p - u) / p), 0)
    )
    rejects(label, lambda u, p, m: m * np.log(p / (1 - u)), "strikes the jump")
    rejects(label, lambda u, p, m: -m * np.log(1 - u) * (u > 1 - p), "Above the jump")


def bisection(cdf, u, left, right, steps=80, reached=np.greater_equal):
    for _ in range(steps):
        middle = (left + right) / 2
        left, right = (left, middle) if reached(cdf(middle), u) else (middle, right)
    return right


def test_find_the_bracket():
    def widening(cdf, u, grow=lambda reach: 10 * reach, **options):
        reach = 1
        while not cdf(-reach) < u <= cdf(reach):
            reach = grow(reach)
        return bisection(cdf, u, -reach, reach, **options)

    label = "ex-find-the-bracket"
    accepts(label, widening)
    accepts(
        label,
        lambda cdf, u: np.sinh(bisection(lambda t: cdf(np.sinh(t)), u, -700, 700)),
    )
    rejects(label, lambda cdf, u: bisection(cdf, u, -100, 100), "far to the right")
    rejects(label, lambda cdf, u: widening(cdf, u, lambda r: r + 1), "doubling")
    rejects(label, lambda cdf, u: widening(cdf, u, reached=np.greater), "first x")
    rejects(label, lambda cdf, u: sampling.generalised_inverse(cdf, u), "build")


def test_polar_normals():
    def polar(x, y, power=0.5):
        s = x * x + y * y
        return np.sqrt(-2 * np.log(s)) * np.array([x, y]) / s**power

    def by_loop(x, y):
        points = [
            (-2 * np.log1p(-(abs(z) ** 2))) ** 0.5 * z / abs(z) for z in x + 1j * y
        ]
        return [z.real for z in points], [z.imag for z in points]

    def answer(from_disc, cost=4 / np.pi):
        return "ex-polar-normals", {"from_disc": from_disc, "cost": cost}

    accepts(*answer(polar))
    accepts(*answer(by_loop, 1.27))
    rejects(*answer(lambda x, y: polar(x, y, power=1)), "root of S")
    rejects(*answer(lambda x, y: polar(x, y)[[0, 0]]), "independent")
    rejects(*answer(polar, 8 / np.pi), "two normal draws")


def test_dry_decade():
    def quantile(data, u):
        return np.sort(data)[
            np.searchsorted(np.arange(1, len(data) + 1) / len(data), u)
        ]

    def by_loop(data, level, n, rng):
        years = rng.choice(data, (n, 10)).tolist()
        return mclib.summarise([sum(decade) < 10 * level for decade in years])

    def resampled(data, level, n, rng, years=10):
        return mclib.summarise(quantile(data, rng.random((n, years))).mean(1) < level)

    def answer(**changes):
        return "ex-dry-decade", {
            "empirical_quantile": quantile,
            "dry_decade": resampled,
        } | changes

    accepts(*answer())
    accepts(*answer(dry_decade=by_loop))
    rejects(*answer(empirical_quantile=np.quantile), "interpolate")
    rejects(
        *answer(empirical_quantile=lambda data, u: data[(len(data) * u).astype(int)]),
        "Sort",
    )
    rejects(*answer(dry_decade=lambda *given: resampled(*given, years=1)), "ten years")
