import itertools
from functools import partial

import numpy as np
import pytest
from scipy import linalg, special, stats

from mclib import sampling
from mclib.course._exercises import grade, grade_parts
from tests.course.graders.harness import accepts, rejects


def one_at_a_time(p, size, rng):
    def draw():
        k = 1
        while rng.random() >= p:
            k += 1
        return k

    return [draw() for _ in range(size)]


def by_trials(p, size, rng):
    return 1 + (rng.random((size, 300)) < p).argmax(axis=1)


def by_inversion(p, size, rng):
    return 1 + np.log1p(-rng.random(size)) // np.log1p(-p)


def zipf_proposal(k, s):
    return k ** (1 - s) - (k + 1) ** (1 - s)


def zipf(s, size, rng, slack=1):
    kept = []
    while len(kept) < size:
        k = (1 - rng.random()) ** (1 / (1 - s)) // 1
        if rng.random() * zipf_proposal(k, s) <= slack * k**-s * zipf_proposal(1, s):
            kept.append(k)
    return kept


def zipf_at_once(s, size, rng):
    k = np.floor(1 + rng.pareto(s - 1, 4 * size + 50))
    t = (1 + 1 / k) ** (s - 1)
    return k[rng.random(k.size) * k * (1 - 1 / t) <= 1 - 2 ** (1 - s)][:size]


def box_muller(size, rng):
    return np.sqrt(2 * rng.exponential(size=size)) * np.sin(
        rng.uniform(0, 2 * np.pi, size)
    )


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
    x = law.rvs(6 * size + 100, random_state=rng)
    return x[x > m][:size]


def mended(m, u):
    return -special.ndtri_exp(np.log(u) + stats.norm.logsf(m))


def tail_by_loop(m, size, rng, divisor=2):
    rate, kept = (m + (m * m + 4) ** 0.5) / 2, []
    while len(kept) < size:
        x = m + rng.exponential(1 / rate)
        if rng.exponential() > (x - rate) ** 2 / divisor:
            kept.append(x)
    return kept


def tail_under_the_envelope(m, size, rng):
    rate = (m + (m * m + 4) ** 0.5) / 2
    c = np.exp(rate**2 / 2 - rate * m) / (rate * np.sqrt(2 * np.pi))
    x = m + rng.exponential(1 / rate, 2 * size + 50)
    envelope = c * rate * np.exp(-rate * (x - m))
    return x[rng.random(x.size) * envelope <= stats.norm.pdf(x)][:size]


def tail_by_waiting(m, size, rng):
    z = rng.standard_normal(250 * size + 1000)
    return z[z > m][:size]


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
TRUNCATED, ZIPF = "ex-truncated-normal", "ex-zipf-by-rejection"

RIGHT = {
    GEOMETRIC: {
        "by_trials": by_trials,
        "cost": lambda p: 1 / p,
        "by_inversion": by_inversion,
    },
    ZIPF: {
        "proposal": zipf_proposal,
        "bound": lambda s: 1 / zipf_proposal(1, s),
        "zipf": zipf_at_once,
    },
    GAUSSIAN: {
        "standard": box_muller,
        "bound": bound,
        "best_rate": 1,
        "from_laplace": from_laplace,
        "conditional_density": lambda x: 2 * stats.norm.pdf(x),
        "from_exponentials": partial(from_laplace, 1),
    },
    MIDPOINTS: {
        "paths": paths,
        "midpoint_law": lambda x, y, a: ((x + y) / 2, a / 2),
        "refine": refine,
    },
    VECTORS: {"pair": pair, "vector": vector_from(linalg.cholesky)},
    TRUNCATED: {
        "by_rejection": by_rejection,
        "attempts": lambda law, m: 1 / (1 - law.cdf(m)),
        "above": lambda law, m, u: law.ppf(law.cdf(m) + law.sf(m) * u),
        "between": lambda law, a, b, u: law.ppf((1 - u) * law.cdf(a) + u * law.cdf(b)),
        "threshold": lambda m, mu, sigma: (m - mu) / sigma,
        "best_rate": lambda m: (m + np.sqrt(m**2 + 4)) / 2,
        "tail": tail_by_loop,
        "mended": mended,
    },
}

OTHER_RIGHT_PARTS = {
    GEOMETRIC: {
        "by_trials": one_at_a_time,
        "by_inversion": lambda p, n, rng: (
            1 + rng.exponential(-1 / np.log1p(-p), n) // 1
        ),
    },
    ZIPF: {"zipf": zipf},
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
    (GEOMETRIC, "by_trials", lambda p, n, rng: by_trials(p, n, rng) - 1, "start at 0"),
    (GEOMETRIC, "by_inversion", lambda p, n, rng: rng.geometric(p, n), "build"),
    (GEOMETRIC, "by_inversion", sampling.geometric, "build"),
    (GEOMETRIC, "by_inversion", lambda *given: np.sort(by_inversion(*given)), "sorted"),
    (ZIPF, "proposal", lambda k, s: (s - 1) * k**-s, "Subtract"),
    (
        ZIPF,
        "bound",
        lambda s: 1 / zipf_proposal(1, s) / special.zeta(s),
        "no normalising",
    ),
    (ZIPF, "zipf", partial(zipf, slack=2), "Accept k"),
    (ZIPF, "zipf", lambda s, n, rng: rng.zipf(s, n), "build"),
    (GEOMETRIC, "by_trials", by_inversion, "too few uniforms"),
    (
        GEOMETRIC,
        "by_trials",
        lambda p, n, rng: by_trials(p, n, np.random.default_rng(0)),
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
    (GAUSSIAN, "from_laplace", lambda r, n, rng: box_muller(n, rng), "too few"),
    (GAUSSIAN, "standard", lambda n, rng: rng.standard_normal(n), "build"),
    (VECTORS, "vector", sampling.multivariate_normal, "build"),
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
    (TRUNCATED, "tail", tail_by_waiting, "uniforms a draw"),
    (TRUNCATED, "tail", lambda m, n, rng: mended(m, rng.random(n)), "too few"),
    (TRUNCATED, "tail", partial(tail_by_loop, divisor=3), "Accept x"),
    (TRUNCATED, "tail", tail_under_the_envelope, "accepts every proposal"),
    (TRUNCATED, "mended", lambda m, u: stats.truncnorm.ppf(u, m, np.inf), "build"),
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
    (TRUNCATED, "tail", lambda m, n, rng: m + rng.exponential(m, n), "mean 1/θ"),
    (ZIPF, "zipf", lambda s, n, rng: np.round(1 + rng.pareto(s - 1, n)), "down"),
]


@pytest.mark.parametrize("label", RIGHT)
def test_right_answers(label):
    accepts(label, RIGHT[label])
    accepts(label, RIGHT[label] | OTHER_RIGHT_PARTS[label])


@pytest.mark.parametrize(("label", "part", "mistake", "reason"), WRONG_PARTS)
def test_wrong_answers(label, part, mistake, reason):
    rejects(label, dict.fromkeys(RIGHT[label], ...) | {part: mistake}, reason)


def test_coins_may_be_tossed_by_integers():
    def by_integers(p, size, rng):
        tosses, waiting = np.zeros(size), np.ones(size, dtype=bool)
        while waiting.any():
            tosses += waiting
            waiting[waiting] = rng.integers(10, size=waiting.sum()) >= round(10 * p)
        return tosses

    accepts(GEOMETRIC, RIGHT[GEOMETRIC] | {"by_trials": by_integers})


def test_a_narrow_surplus_of_proposals_is_enough():
    def from_exponentials(size, rng):
        x, y = rng.exponential(size=(2, int(1.4 * size)))
        return x[y > (1 - x) ** 2 / 2][:size] * rng.choice([-1, 1], size)

    accepts(GAUSSIAN, RIGHT[GAUSSIAN] | {"from_exponentials": from_exponentials})


def laplace_loop(density, scale=lambda rate: 1 / rate):
    def sampler(rate, size, rng):
        kept, c = [], bound(rate)
        while len(kept) < size:
            x = rng.laplace(0, scale(rate))
            if rng.random() * c * rate / 2 * np.exp(-rate * abs(x)) <= density(x):
                kept.append(x)
        return kept

    return dict.fromkeys(RIGHT[GAUSSIAN], ...) | {"from_laplace": sampler}


def test_a_laplace_loop_is_asked_for_few_proposals():
    proposals = []

    def density(x):
        proposals.append(x)
        return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)

    assert grade_parts(GAUSSIAN, laplace_loop(density))["from_laplace"][0] == "right"
    assert len(proposals) < 65_000
    rejects(GAUSSIAN, laplace_loop(density, scale=lambda rate: rate), "1/rate")
    rejects(GAUSSIAN, laplace_loop(lambda x: np.exp(-(x**2) / 2)), "constants")


def test_a_sequential_search_is_stopped_and_named():
    def search(p, size, rng):
        u, k = rng.random(size), np.ones(size)
        while (further := u < (1 - p) ** k).any():
            k += further
        return k

    answer = {"by_trials": ..., "cost": ..., "by_inversion": search}
    outcome, reason = grade(GEOMETRIC, answer, timeout=5)
    assert outcome == "wrong"
    assert "search(1e-17" in reason
    assert "too slow" in reason


def test_early_parts_get_a_verdict_while_later_ones_are_blank():
    answer = dict.fromkeys(RIGHT[GAUSSIAN], ...) | {"bound": bound, "best_rate": 2}
    outcomes = {part: g.outcome for part, g in grade_parts(GAUSSIAN, answer).items()}
    assert outcomes == dict.fromkeys(answer, "blank") | {
        "bound": "right",
        "best_rate": "wrong",
    }


def test_own_generator():
    def states(a, b, modulus, seed, size):
        return list(
            itertools.accumulate(
                range(size), lambda x, _: (a * x + b) % modulus, initial=seed
            )
        )

    def recursive(a, b, modulus, seed, size):
        x = (a * seed + b) % modulus
        return [x / modulus, *recursive(a, b, modulus, x, size - 1)] if size else []

    label = "ex-own-generator"
    accepts(label, lambda *given: np.array(states(*given)[1:]) / given[2])
    accepts(label, recursive)
    rejects(
        label, lambda *given: np.array(states(*given)[:-1]) / given[2], "seed is not"
    )
    rejects(label, lambda *given: states(*given)[1:], "divide")


def test_poisson_by_gaps():
    def by_clock(lam, rng):
        count = -1
        while lam >= 0:
            count, lam = count + 1, lam - rng.exponential()
        return count

    def at_once(lam, rng):
        return np.sum(rng.exponential(size=int(2 * lam) + 30).cumsum() <= lam)

    def by_products(lam, rng):
        return np.sum(rng.random(int(2 * lam) + 30).cumprod() > np.exp(-lam))

    label = "ex-poisson-by-gaps"
    accepts(label, by_clock)
    accepts(label, at_once)
    rejects(label, lambda lam, rng: by_clock(lam, rng) + 1, "too late")
    rejects(label, by_products, "underflows")
    rejects(label, lambda lam, rng: rng.poisson(lam), "build")
