import numpy as np
import pytest
from scipy import stats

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


def test_half_life():
    label, right = "ex-half-life", {"kappa": 0.231, "sigma": 1.02, "chance": 0.365}
    kappa = -np.log(0.5) / 3
    spread = np.sqrt(2.25 * (1 - np.exp(-12 * kappa)))
    chance = stats.norm.sf(6, 4 + 6 * np.exp(-6 * kappa), spread)
    accepts(label, right)
    accepts(label, {"kappa": kappa, "sigma": np.sqrt(4.5 * kappa), "chance": chance})
    rejects(label, right | {"kappa": 1 / 3}, "one half-life")
    rejects(label, right | {"sigma": 1.5}, "stationary variance")
    rejects(label, right | {"chance": stats.norm.sf(6, 5.5, 1.5)}, "1 - exp")


def spring_by_loops(kappa, theta, sigma, x0, times, size, rng):
    paths = []
    for _ in range(size):
        x, s, path = x0, 0, []
        for t in times:
            q = np.exp(-kappa * (t - s))
            sd = sigma * ((1 - q * q) / 2 / kappa) ** 0.5
            x, s = rng.normal(theta + q * (x - theta), sd), t
            path.append(x)
        paths.append(path)
    return paths


def spring(linked):
    def paths(kappa, theta, sigma, x0, times, size, rng):
        clock = np.expm1(2 * kappa * times) / (2 * kappa)
        z = rng.standard_normal((size, len(times)))
        w = (
            (z * np.diff(clock, prepend=0) ** 0.5).cumsum(1)
            if linked
            else z * clock**0.5
        )
        return theta + np.exp(-kappa * times) * (x0 - theta + sigma * w)

    return paths


def by_moments(x, dt):
    kappa = -np.log(np.corrcoef(x[:-1], x[1:])[0, 1]) / dt
    return kappa, x.mean(), x.std() * np.sqrt(2 * kappa)


def test_fit_a_spring():
    def by_euler(x, dt):
        line = stats.linregress(x[:-1], np.diff(x))
        return -line.slope / dt, x.mean(), np.diff(x).std() / dt**0.5

    def euler_noise(x, dt):
        return *by_moments(x, dt)[:2], by_euler(x, dt)[2]

    def by_library(*given):
        return processes.ornstein_uhlenbeck(*given)

    label, right = "ex-fit-a-spring", {"paths": spring(True), "fit": by_moments}
    accepts(label, right)
    accepts(label, right | {"paths": spring_by_loops})
    rejects(label, right | {"paths": spring(False)}, "from the last value")
    rejects(label, right | {"paths": by_library}, "processes")
    rejects(label, right | {"fit": by_euler}, "not 1 - κ dt")
    rejects(label, right | {"fit": euler_noise}, "residual variance")


def noisy_law(cov, seen, values, noise, new, power=2):
    def block(rows, columns):
        return np.array([cov(s, columns) for s in rows])

    inverse = np.linalg.inv(block(seen, seen) + noise**power * np.eye(len(seen)))
    a = block(new, seen) @ inverse
    return a @ values, block(new, new) - a @ block(seen, new)


def noisy_paths(factor):
    def paths(cov, seen, values, noise, new, size, rng):
        m, v = noisy_law(cov, seen, values, noise, new)
        return m + rng.standard_normal((size, len(new))) @ factor(v).T

    return paths


def by_eigenvectors(v, mend=np.abs):
    eigenvalues, eigenvectors = np.linalg.eigh(v)
    return eigenvectors * np.sqrt(mend(eigenvalues))


NOISY = {"law": noisy_law, "paths": noisy_paths(by_eigenvectors)}


def test_right_noisy_readings():
    jittered = noisy_paths(lambda v: np.linalg.cholesky(v + 1e-9 * np.eye(len(v))))
    accepts("ex-noisy-readings", NOISY)
    accepts("ex-noisy-readings", NOISY | {"paths": jittered})


@pytest.mark.parametrize(
    ("part", "wrong", "reason"),
    [
        ("law", lambda *given: noisy_law(*given, power=1), "variance noise²"),
        ("paths", noisy_paths(np.linalg.cholesky), "nearly singular"),
        ("paths", noisy_paths(lambda v: by_eigenvectors(v, np.copy)), "negative"),
        ("paths", noisy_paths(lambda v: by_eigenvectors(v).T), "your paths"),
    ],
)
def test_wrong_noisy_readings(part, wrong, reason):
    rejects("ex-noisy-readings", NOISY | {part: wrong}, reason)


def test_bend_a_free_path():
    def path_by_path(free, cov, times, where, values):
        across = np.array([cov(times, t) for t in times[where]])
        inverse = np.linalg.inv(across[:, where])
        return [path + (values - path[where]) @ inverse @ across for path in free]

    def whole_matrix(free, cov, times, where, values):
        rows = cov(times[:, None], times)[where]
        return free + (values - free[:, where]) @ np.linalg.solve(rows[:, where], rows)

    def by_chords(free, cov, times, where, values):
        return [p + np.interp(times, times[where], values - p[where]) for p in free]

    def no_inverse(free, cov, times, where, values):
        return free + (values - free[:, where]) @ cov(times[where, None], times)

    def one_reading_at_a_time(free, cov, times, where, values):
        found = []
        for j, value in zip(where, values):
            left = cov(times, times[j]) - sum(c * c[j] for c in found)
            free = free + np.outer(value - free[:, j], left / left[j])
            found.append(left / np.sqrt(left[j]))
        return free

    label = "ex-bend-a-free-path"
    accepts(label, path_by_path)
    accepts(label, one_reading_at_a_time)
    rejects(label, whole_matrix, "every pair")
    rejects(label, by_chords, "weights of the conditional mean")
    rejects(label, no_inverse, "miss the observations")
