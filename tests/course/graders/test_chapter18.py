import numpy as np

from mclib import processes
from tests.course.graders.harness import accepts, rejects


def calendar(variance, correction=0.5):
    def draw(t, b, dates, vols, size, rng):
        v = variance(np.diff(np.minimum(dates, t), prepend=0), vols)
        return rng.lognormal(b * t - correction * v, np.sqrt(v), size)

    return draw


def period_by_period(t, b, dates, vols, size, rng):
    times = np.unique(np.minimum(dates, t))
    return processes.geometric(
        b, lambda u: vols[np.searchsorted(dates, u)], 1, times, size, rng, keep="end"
    )


def day_by_day(t, b, dates, vols, size, rng):
    dt = t / 252
    v = dt * np.sum(vols[np.searchsorted(dates, dt * np.arange(252))] ** 2)
    return rng.lognormal(b * t - v / 2, np.sqrt(v), size)


def test_volatility_calendar():
    label = "ex-volatility-calendar"
    accepts(label, calendar(lambda dt, s: dt @ s**2))
    accepts(label, period_by_period)
    rejects(label, calendar(lambda dt, s: (dt @ s) ** 2 / dt.sum()), "σ² times")
    rejects(label, calendar(lambda dt, s: dt @ s**2, correction=0), "half")
    rejects(label, day_by_day, "no fixed grid")


def test_ornstein_uhlenbeck_bridge():
    def by_matrices(x, y, a, k):
        data = [0, 2 * a], [x, y], [a]
        law = processes.conditional_law(0, lambda s, t: np.exp(-k * abs(s - t)), *data)
        return law[0][0]

    label = "ex-ornstein-uhlenbeck-bridge"
    right = {
        "mean": lambda x, y, a, k: (x + y) / (np.exp(k * a) + np.exp(-k * a)),
        "variance": lambda a, k, s: s**2 / (2 * k) * np.tanh(k * a),
    }
    accepts(label, right)
    accepts(label, right | {"mean": by_matrices})
    rejects(label, right | {"mean": lambda x, y, a, k: (x + y) / 2}, "Brownian")
    rejects(label, right | {"variance": lambda a, k, s: s**2 / (2 * k)}, "subtract")


def both(u, end, rho, size, rng):
    cov = u * (1 - u) * np.array([[1, rho], [rho, 1]])
    return u * np.asarray(end) + rng.multivariate_normal([0, 0], cov, size)


def first(u, x, rho, size, rng):
    y = rng.normal(rho * x, np.sqrt(1 - rho**2), size)
    return both(u, np.column_stack([np.full(size, x), y]), rho, size, rng)


def test_correlation_in_the_mean():
    def directly(u, x, rho, size, rng):
        a = rng.normal(u * x, np.sqrt(u * (1 - u)), size)
        return np.column_stack([a, rng.normal(rho * a, np.sqrt(u * (1 - rho**2)))])

    def twice(u, end, rho, size, rng):
        return both(u, end + rho * end[::-1], rho, size, rng)

    def pinned(u, x, rho, size, rng):
        return both(u, [x, rho * x], rho, size, rng)

    label = "ex-correlation-in-the-mean"
    accepts(label, {"both": both, "first": first})
    accepts(label, {"both": both, "first": directly})
    rejects(label, {"both": twice, "first": first}, "own chord")
    rejects(label, {"both": both, "first": pinned}, "not pinned")
