"""Graders of chapter 14."""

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
