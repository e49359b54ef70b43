"""Graders of chapter 14."""

import operator
from functools import partial, reduce

import numpy as np
from scipy import special

from mclib import qmc
from tests.course.graders.harness import accepts, rejects


def test_allocation_with_costs():
    def allocation(cost_power, sigma_power=1):
        def counts(probs, sigmas, costs, budget):
            shares = probs * sigmas**sigma_power / costs**cost_power
            return budget * shares / (shares @ costs)

        return counts

    def by_money(probs, sigmas, costs, budget):
        money = probs * sigmas * np.sqrt(costs)
        return list(budget * money / money.sum() / costs)

    label = "ex-allocation-with-costs"
    accepts(label, allocation(0.5))
    accepts(label, by_money)
    rejects(label, allocation(0), "ignore the costs")
    rejects(label, allocation(1), "square root")
    rejects(label, allocation(0.5, 2), "moving some")
    rejects(label, lambda probs, sigmas, costs, budget: budget * probs, "total cost")


def test_stratified_direction():
    def sampler(remove=1, noise=1, jitter=1):
        def within(labels, k, v, rng):
            u = 0.5 + jitter * (rng.random(len(labels)) - 0.5)
            z = noise * rng.standard_normal((len(labels), len(v)))
            return z + np.outer(special.ndtri((labels + u) / k) - remove * z @ v, v)

        return within

    def by_rotation(labels, k, v, rng):
        z = rng.standard_normal((len(labels), len(v)))
        z[:, 0] = special.ndtri((labels + special.ndtr(z[:, 0])) / k)
        return z @ np.vstack([v, np.linalg.svd(v[None])[2][1:]])

    label = "ex-stratified-direction"
    accepts(label, sampler())
    accepts(label, by_rotation)
    rejects(label, sampler(remove=0), "outside their stratum")
    rejects(label, sampler(noise=0), "Across v")
    rejects(label, sampler(jitter=0), "fresh uniform")


def test_fixed_size_points():
    def midpoints(n):
        return (np.arange(n) + 0.5) / n

    label = "ex-fixed-size-points"
    right = {
        "line": midpoints,
        "square": lambda n: np.column_stack([midpoints(n), qmc.van_der_corput(n)]),
    }
    hammersley = {
        "square": lambda n: np.column_stack([qmc.van_der_corput(n), np.arange(n) / n])
    }
    accepts(label, right)
    accepts(label, right | hammersley)
    rejects(label, right | {"line": lambda n: np.arange(n) / n}, "on the line")
    rejects(label, right | {"square": lambda n: qmc.halton(n, 2)}, "does not beat")
    rejects(label, right | {"square": lambda n: 2 * qmc.halton(n, 2)}, "lie in [0, 1]")


def test_first_visit():
    def by_digits(cell, base, m):
        return sum(cell // base**r % base * base ** (m - 1 - r) for r in range(m))

    def by_text(cell, base, m, pad=True):
        return int(np.base_repr(cell, base).zfill(m * pad)[::-1], base)

    label = "ex-first-visit"
    accepts(label, by_digits)
    accepts(label, by_text)
    rejects(label, partial(by_text, pad=False), "leading zeros")
    rejects(label, lambda cell, base, m: cell, "Reverse")


def test_post_stratification():
    def by_counts(values, labels, probs, proportional=False):
        counts = np.bincount(labels)
        means = np.bincount(labels, values) / counts
        variances = np.bincount(labels, values**2) / counts - means**2
        counts = probs * len(values) if proportional else counts
        return probs @ means, np.sqrt(probs**2 @ (variances / counts))

    def with_loops(values, labels, probs):
        strata = [[] for _ in probs]
        for value, j in zip(values, labels):
            strata[j].append(value)
        terms = [
            (p * np.mean(x), p**2 * np.var(x) / len(x)) for p, x in zip(probs, strata)
        ]
        return sum(t[0] for t in terms), sum(t[1] for t in terms) ** 0.5

    label = "ex-post-stratification"
    accepts(label, by_counts)
    accepts(label, with_loops)
    rejects(label, lambda x, labels, probs: (x.mean(), x.std()), "not its share")
    rejects(label, partial(by_counts, proportional=True), "own count")


def test_certain_interval():
    def koksma(h, n, size=abs, discrepancy=qmc.star_discrepancy):
        x = qmc.van_der_corput(n)
        return h(x).mean() + size(h(1) - h(0)) * discrepancy(x) * np.array([-1, 1])

    def with_loops(x):
        n = len(x)
        return max(max((i + 1) / n - y, y - i / n) for i, y in enumerate(sorted(x)))

    label = "ex-certain-interval"
    accepts(label, koksma)
    accepts(label, partial(koksma, discrepancy=with_loops))
    rejects(label, partial(koksma, size=float), "swapped")
    rejects(
        label, partial(koksma, discrepancy=lambda x: 1 / len(x)), "exact discrepancy"
    )


def sobol(a, starts, bits, combine=operator.xor, last_term=1):
    m, s = list(starts), len(starts)
    for k in range(s, bits):
        terms = [c * m[k - j] << j for j, c in enumerate([*a, 1], 1)]
        m.append(reduce(operator.xor, terms, last_term * m[k - s]))
    directions = [m[k] << (bits - k - 1) for k in range(bits)]
    return [
        reduce(combine, (v for k, v in enumerate(directions) if i >> k & 1), 0)
        / 2**bits
        for i in range(2**bits)
    ]


def test_sobol_coordinate():
    def by_steps(*recipe):
        return np.array(sobol(*recipe))[[i ^ i >> 1 for i in range(2 ** recipe[-1])]]

    def by_matrix(a, starts, bits):
        directions = np.array(sobol(a, starts, bits))[2 ** np.arange(bits)]
        places = 2 ** np.arange(1, bits + 1)
        columns = np.outer(directions, places).astype(int) % 2
        digits = np.arange(2**bits)[:, None] >> np.arange(bits) & 1
        return digits @ columns % 2 @ (1 / places)

    label = "ex-sobol-coordinate"
    accepts(label, sobol)
    accepts(label, by_matrix)
    rejects(label, by_steps, "SciPy's order")
    rejects(label, partial(sobol, last_term=0), "check the recurrence")
    rejects(label, partial(sobol, combine=operator.add), "exclusive or")
    rejects(label, lambda a, s, bits: qmc.sobol(2**bits, 2)[:, 1], "mclib.qmc")
