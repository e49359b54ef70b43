import numpy as np
import pytest
from scipy import stats

from mclib import Estimate, mcmc
from tests.course.graders.harness import accepts, rejects


def walk(power=1, stretch=1, thrifty=False):
    def sampler(logpdf, x, step, n, rng):
        draws = []
        while len(draws) < n:
            y = x + stretch * step * rng.normal()
            accept = rng.random() < np.exp(power * (logpdf(y) - logpdf(x)))
            x = y if accept else x
            if accept or not thrifty:
                draws.append(x)
        return draws

    return sampler


def departures(pi, kernel):
    return pi * (1 - np.diag(kernel))


def law_of_moves(pi, kernel):
    np.fill_diagonal(kernel, 0)
    return mcmc.stationary_law(kernel / kernel.sum(axis=1, keepdims=True))


def sweep(x, y, rho, rng):
    x = rng.normal(rho * y, np.sqrt(1 - rho**2))
    return x, rng.normal(rho * x, np.sqrt(1 - rho**2))


def stale_sweep(x, y, rho, rng):
    return rng.normal(rho * np.array([y, x]), np.sqrt(1 - rho**2))


def narrow_sweep(x, y, rho, rng):
    x = rng.normal(rho * y, 1 - rho**2)
    return x, rng.normal(rho * x, 1 - rho**2)


def by_densities(logpdf, x, y, s):
    back, forth = stats.lognorm(s, scale=y).pdf(x), stats.lognorm(s, scale=x).pdf(y)
    return min(1, np.exp(logpdf(y) - logpdf(x)) * back / forth)


def with_power(power):
    return lambda f, x, y, s: min(1, np.exp(f(y) - f(x)) * (y / x) ** power)


def sweep_without_size(x, y, rho, rng):
    x = rho * y + np.sqrt(1 - rho**2) * rng.normal()
    return x, rho * x + np.sqrt(1 - rho**2) * rng.normal()


def guarded(rule, hastings=True, diagonal=True):
    def kernel(weights, Q):
        P = np.zeros_like(Q)
        for x, y in zip(*np.nonzero(Q)):
            back = Q[y, x] / Q[x, y] if hastings else 1
            P[x, y] = Q[x, y] * rule(weights[y] / weights[x] * back)
        return P + diagonal * np.diag(1 - P.sum(axis=1))

    return kernel


def barker(r):
    return r / (1 + r)


def batches_by_loop(x, batches):
    length = len(x) // batches
    means = [np.mean(x[len(x) - (j + 1) * length :][:length]) for j in range(batches)]
    return stats.sem(means)


def transmitters(chance=barker, stale=False):
    def sweep(s, neighbours, lam, rng):
        for row in s:
            seen = row.copy() if stale else row
            for i, around in enumerate(neighbours):
                free = not any(seen[j] for j in around)
                row[i] = free and rng.random() < chance(lam)
        return s

    return sweep


def transmitters_at_once(s, neighbours, lam, rng):
    for i, around in enumerate(neighbours):
        s[:, i] = rng.binomial(1, barker(lam) * (1 - s[:, around].max(axis=1)))
    return s


@pytest.mark.parametrize(
    ("label", "answer"),
    [
        ("ex-barker-rule", guarded(barker)),
        ("ex-barker-rule", guarded(lambda r: 1 - 1 / (1 + r))),
        ("ex-batch-means", batches_by_loop),
        (
            "ex-batch-means",
            lambda x, b: stats.sem(np.mean(np.split(x[len(x) % b :], b), 1)),
        ),
    ],
)
def test_right_functions(label, answer):
    accepts(label, answer)


@pytest.mark.parametrize(
    ("label", "answer", "reason"),
    [
        ("ex-barker-rule", guarded(lambda r: min(1, r)), "min(1, r)"),
        ("ex-barker-rule", guarded(barker, diagonal=False), "diagonal"),
        ("ex-barker-rule", guarded(barker, hastings=False), "both Q"),
        ("ex-batch-means", lambda x, b: stats.sem(x), "sqrt(batches)"),
        (
            "ex-batch-means",
            lambda x, b: stats.sem(x.reshape(-1, b).mean(0)),
            "consecutive",
        ),
        (
            "ex-batch-means",
            lambda x, b: x.reshape(b, -1).mean(1).std() / b**0.5,
            "ddof",
        ),
        ("ex-batch-means", lambda x, b: batches_by_loop(x[::-1], b), "from the start"),
    ],
)
def test_wrong_functions(label, answer, reason):
    rejects(label, answer, reason)


SWITCH, HARD_CORE = "ex-two-state-chain", "ex-hard-core"
THRIFTY, MULTIPLY, RIDGE = (
    "ex-thrifty-sampler",
    "ex-multiplicative-walk",
    "ex-gibbs-ridge",
)
RIGHT = {
    SWITCH: {
        "share": lambda a, b: 1 / (1 + b / a),
        "tau": lambda a, b: 2 / (a + b) - 1,
    },
    HARD_CORE: {"sweep": transmitters_at_once, "number": Estimate(15.32, 0.015, 10**5)},
    THRIFTY: {"sampler": walk(), "law": law_of_moves},
    MULTIPLY: {"acceptance": with_power(1), "mean": lambda k: k - 1},
    RIDGE: {"sweep": sweep, "tau": lambda r: (1 + r**2) / (1 - r**2)},
}


@pytest.mark.parametrize(
    ("label", "changes"),
    [
        *((label, {}) for label in RIGHT),
        (THRIFTY, {"law": lambda pi, p: departures(pi, p) / departures(pi, p).sum()}),
        (SWITCH, {"tau": lambda a, b: 1 + 2 * sum((1 - a - b) ** np.arange(1, 200))}),
        (HARD_CORE, {"sweep": transmitters()}),
        (MULTIPLY, {"acceptance": by_densities}),
        (RIDGE, {"tau": lambda r: 1 + 2 * np.sum(r ** (2 * np.arange(1, 5000)))}),
    ],
)
def test_right_answers(label, changes):
    accepts(label, RIGHT[label] | changes)


@pytest.mark.parametrize(
    ("label", "changes", "reason"),
    [
        (THRIFTY, {"sampler": walk(thrifty=True)}, "never repeats"),
        (THRIFTY, {"sampler": walk(power=0.1)}, "law of your draws"),
        (THRIFTY, {"sampler": walk(stretch=2)}, "acceptance rates"),
        (THRIFTY, {"law": lambda pi, p: pi}, "target itself"),
        (THRIFTY, {"law": departures}, "normalise"),
        (MULTIPLY, {"acceptance": with_power(0)}, "not symmetric"),
        (MULTIPLY, {"acceptance": with_power(-1)}, "upside down"),
        (MULTIPLY, {"mean": lambda k: k + 1}, "which target"),
        (SWITCH, {"share": lambda a, b: b / (a + b)}, "traffic"),
        (SWITCH, {"tau": lambda a, b: 1 / (a + b)}, "both ways"),
        (HARD_CORE, {"sweep": transmitters(stale=True)}, "newest values"),
        (HARD_CORE, {"sweep": transmitters(lambda lam: min(1, lam))}, "1 + lam"),
        (HARD_CORE, {"number": Estimate(14.5, 0.015, 10**5)}, "unwrapped"),
        (HARD_CORE, {"number": Estimate(15.32, 0.1, 1000)}, "below 0.02"),
        (RIDGE, {"sweep": sweep_without_size}, "all the draws are equal"),
        (RIDGE, {"sweep": stale_sweep}, "new x, not the old"),
        (RIDGE, {"sweep": narrow_sweep}, "sqrt"),
        (RIDGE, {"tau": lambda r: (1 + r) / (1 - r)}, "two updates"),
    ],
)
def test_wrong_answers(label, changes, reason):
    rejects(label, RIGHT[label] | changes, reason)
