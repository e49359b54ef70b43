from functools import partial

import numpy as np
import pytest
from scipy import linalg, special, stats

from mclib import sampling
from tests.course.graders.harness import accepts, rejects


def one_at_a_time(p, size, rng):
    def draw():
        k = 1
        while rng.random() >= p:
            k += 1
        return k

    return [draw() for _ in range(size)]


def from_laplace(rate, size, rng):
    x = rng.laplace(0, 1 / rate, 5 * size)
    return x[rng.random(x.size) < np.exp(-((abs(x) - rate) ** 2) / 2)][:size]


def bound(rate):
    return np.sqrt(2 / np.pi) * np.exp(rate**2 / 2) / rate


def paths(step, steps, size, rng):
    return rng.normal(0, step**0.5, (size, steps)).cumsum(axis=1)


def refine(coarse, step, rng, share=1 / 4):
    increments = np.diff(coarse, prepend=0)
    fine = np.repeat(coarse, 2, axis=1)
    fine[:, ::2] += rng.normal(-increments / 2, np.sqrt(share * step))
    return fine


def pair(means, sds, rho, size, rng, weight=lambda rho: np.sqrt(1 - rho**2)):
    z = rng.normal(size=(size, 2))
    return means + sds * (z @ [[1, rho], [0, weight(rho)]])


def vector_from(factor):
    return lambda m, cov, size, rng: m + rng.normal(size=(size, m.size)) @ factor(cov)


def cholesky_without_roots(cov):
    upper = np.linalg.cholesky(cov).T
    return upper * np.diag(upper)[:, None]


def by_rejection(law, m, size, rng):
    return sampling.conditional_rejection(law, lambda x: x > m, size, rng).draws


def tail_by(method):
    return lambda m, size, rng: sampling.truncated_normal(
        m, np.inf, size, rng, method=method
    )


def rayleigh_tail(m, size, rng):
    x = np.sqrt(m**2 + 2 * rng.exponential(size=4 * size))
    return x[rng.random(x.size) < m / x][:size]


def tail_by_ratio_of_densities(m, size, rng):
    kept = []
    while len(kept) < size:
        x = m + rng.exponential(1 / m, size)
        ratio = np.exp(-(x**2) / 2) / np.exp(-(m**2) / 2 - m * (x - m))
        kept.extend(x[rng.random(size) < ratio])
    return kept[:size]


GEOMETRIC, GAUSSIAN = "ex-geometric-sampling", "ex-gaussian-by-rejection"
MIDPOINTS, VECTORS = "ex-brownian-midpoints", "ex-gaussian-vectors"
TRUNCATED = "ex-truncated-normal"

RIGHT = {
    GEOMETRIC: {
        "by_trials": partial(sampling.geometric, method="trials"),
        "cost": lambda p: 1 / p,
        "by_inversion": sampling.geometric,
    },
    GAUSSIAN: {
        "standard": partial(sampling.normal, 0, 1),
        "bound": bound,
        "best_rate": 1,
        "from_laplace": from_laplace,
        "conditional_density": lambda x: 2 * stats.norm.pdf(x),
        "from_exponentials": partial(sampling.normal, 0, 1, method="exponentials"),
    },
    MIDPOINTS: {
        "paths": paths,
        "midpoint_law": lambda x, y, a: ((x + y) / 2, a / 2),
        "refine": refine,
    },
    VECTORS: {"pair": pair, "vector": sampling.multivariate_normal},
    TRUNCATED: {
        "by_rejection": by_rejection,
        "attempts": lambda law, m: 1 / (1 - law.cdf(m)),
        "above": lambda law, m, u: law.ppf(law.cdf(m) + law.sf(m) * u),
        "between": lambda law, a, b, u: law.ppf((1 - u) * law.cdf(a) + u * law.cdf(b)),
        "threshold": lambda m, mu, sigma: (m - mu) / sigma,
        "best_rate": lambda m: (m + np.sqrt(m**2 + 4)) / 2,
        "tail": tail_by("exponential"),
        "mended": lambda m, u: -special.ndtri_exp(np.log(u) + stats.norm.logsf(m)),
    },
}

OTHER_RIGHT_PARTS = {
    GEOMETRIC: {
        "by_trials": one_at_a_time,
        "by_inversion": lambda p, n, rng: (
            1 + rng.exponential(-1 / np.log1p(-p), n) // 1
        ),
    },
    GAUSSIAN: {"standard": lambda size, rng: special.ndtri(rng.random(size))},
    MIDPOINTS: {"refine": lambda w, step, rng: refine(w[::-1], step, rng)[::-1]},
    VECTORS: {"vector": vector_from(linalg.sqrtm)},
    TRUNCATED: {
        "above": lambda law, m, u: law.isf(law.sf(m) * u),
        "tail": rayleigh_tail,
        "mended": lambda m, u: -special.ndtri_exp(np.log1p(-u) + special.log_ndtr(-m)),
    },
}

WRONG_PARTS = [
    (GEOMETRIC, "by_trials", lambda p, n, rng: rng.geometric(p, n) - 1, "start at 0"),
    (GEOMETRIC, "by_trials", sampling.geometric, "too few uniforms"),
    (
        GEOMETRIC,
        "by_trials",
        lambda p, n, rng: sampling.geometric(p, n, 0),
        "rng passed in",
    ),
    (GEOMETRIC, "cost", lambda p: (1 - p) / p, "successful trial"),
    (GEOMETRIC, "by_inversion", one_at_a_time, "not one"),
    (
        GEOMETRIC,
        "by_inversion",
        lambda p, n, rng: np.ceil(np.log(rng.random(n)) / np.log(1 - p)),
        "log1p",
    ),
    (GAUSSIAN, "bound", lambda rate: bound(rate) / 2, "factor 1/2"),
    (GAUSSIAN, "standard", lambda n, rng: rng.random((n, 12)).sum(1) - 6, "roughly"),
    (GAUSSIAN, "best_rate", 2**0.5, "too large"),
    (GAUSSIAN, "from_laplace", lambda r, n, rng: abs(from_laplace(r, n, rng)), "sign"),
    (GAUSSIAN, "from_laplace", lambda r, n, rng: rng.normal(size=n), "too few"),
    (GAUSSIAN, "conditional_density", stats.norm.pdf, "integrate to 1"),
    (
        MIDPOINTS,
        "paths",
        lambda step, *rest: paths(step**2, *rest),
        "variance is the step",
    ),
    (MIDPOINTS, "midpoint_law", lambda x, y, a: ((x + y) / 2, a), "both constrain"),
    (MIDPOINTS, "refine", partial(refine, share=1 / 2), "a = step / 2"),
    (MIDPOINTS, "refine", partial(refine, share=0), "is random"),
    (
        MIDPOINTS,
        "refine",
        lambda w, step, rng: paths(step / 2, 2 * w.shape[1], len(w), rng),
        "keep the coarse values",
    ),
    (VECTORS, "pair", partial(pair, weight=lambda rho: 1 - rho), "add up to 1"),
    (VECTORS, "vector", vector_from(np.linalg.cholesky), "z @ A.T"),
    (VECTORS, "vector", vector_from(cholesky_without_roots), "A @ A.T = cov"),
    (
        TRUNCATED,
        "by_rejection",
        lambda law, m, n, rng: law.rvs(n, rng).clip(m),
        "redraw",
    ),
    (TRUNCATED, "above", lambda law, m, u: law.ppf(u), "outside"),
    (TRUNCATED, "between", lambda law, a, b, u: a + (b - a) * u, "evenly"),
    (TRUNCATED, "threshold", lambda m, mu, sigma: (m - mu) / sigma**2, "threshold"),
    (TRUNCATED, "best_rate", lambda m: m, "too small"),
    (TRUNCATED, "tail", tail_by("rejection"), "uniforms a draw"),
    (TRUNCATED, "tail", tail_by("inversion"), "too few"),
    (TRUNCATED, "tail", tail_by_ratio_of_densities, "m = 40 never arrive"),
    (TRUNCATED, "attempts", lambda law, m: law.sf(m), "geometric"),
    (
        TRUNCATED,
        "mended",
        partial(RIGHT[TRUNCATED]["above"], stats.norm),
        "rounds to 1",
    ),
    (TRUNCATED, "mended", lambda m, u: stats.norm.isf(u * stats.norm.sf(m)), "its log"),
    (TRUNCATED, "tail", lambda m, n, rng: m + rng.exponential(1 / m, n), "Accept x"),
]


@pytest.mark.parametrize("label", RIGHT)
def test_right_answers(label):
    accepts(label, RIGHT[label])
    accepts(label, RIGHT[label] | OTHER_RIGHT_PARTS[label])


@pytest.mark.parametrize(("label", "part", "mistake", "reason"), WRONG_PARTS)
def test_wrong_answers(label, part, mistake, reason):
    rejects(label, RIGHT[label] | {part: mistake}, reason)
