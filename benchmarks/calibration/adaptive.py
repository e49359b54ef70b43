"""Cases for the methods that learn from a pilot, and for quantiles and shortfalls."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

import mclib
from benchmarks.calibration.study import FIXED, TOLERANCE, Case, Claim
from benchmarks.problems import Floats
from mclib import rare


def four_branch(z: Floats) -> Any:
    """The series system of OpenTURNS's otbenchmark, which fails above 0."""
    along, across = (z[:, 0] + z[:, 1]) / math.sqrt(2), z[:, 0] - z[:, 1]
    return np.maximum(abs(along) - 3 - 0.1 * across**2, abs(across) - 7 / math.sqrt(2))


def product(z: Floats) -> Any:
    """Problem RP111 of the same collection, which fails above 12.5."""
    return abs(z[:, 0] * z[:, 1])


def diagonal(z: Floats) -> Any:
    return z.sum(axis=1) / math.sqrt(z.shape[1])


def bump(x: Floats) -> Any:
    return np.exp(-100 * np.sum((x - 0.5) ** 2, axis=1))


def claims(size: int, rng: Generator) -> Floats:
    """A Poisson(10) number of Gamma(2) claims, whose total is again gamma."""
    return rng.gamma(2.0 * rng.poisson(10, size))


def rare_events() -> Iterator[Case]:
    billionth = float(special.ndtr(-6))
    for name, problem, truth, n in [
        ("four branches", (four_branch, 2, 0), 2.22279506619444e-3, 30_000),
        ("1e-9", (diagonal, 2, 6), billionth, 200_000),
    ]:
        run = partial(rare.splitting, *problem)
        modes = [FIXED] if n > 10**5 else Case.modes
        yield Case(f"splitting: {name}", run, truth, n, modes=modes, stop=200_000)
    run = partial(rare.splitting, diagonal, 2, 6)
    yield Case("splitting: 1e-9, starved", run, billionth, 15_000, Claim.WARNS, [FIXED])
    run = partial(rare.cross_entropy, product, 2, 12.5)
    yield Case("cross_entropy: RP111", run, 8.035085964959795e-7, 20_000, modes=[FIXED])
    run = partial(rare.cross_entropy, diagonal, 3, 6, max_n=30_000)
    yield Case("cross_entropy: 1e-9", run, billionth, modes=[TOLERANCE], stop=15_000)


def integrals() -> Iterator[Case]:
    vegas = partial(mclib.integrate, method="vegas")
    peak = partial(vegas, bump, 0, [1, 1], max_n=50_000)
    truth = math.pi / 100 * math.erf(5) ** 2
    yield Case("integrate, vegas: a peak", peak, truth, 10_000, stop=40_000)
    disc = partial(vegas, lambda x: np.sum(x * x, axis=1) < 1, 0, [1, 1])
    yield Case("integrate, vegas: quarter disc", disc, math.pi / 4, modes=[FIXED])


def risks() -> Iterator[Case]:
    run = partial(mclib.quantile, claims, 0.99)
    yield Case("quantile: compound Poisson", run, 40.811792993373864, 10_000)
    run = partial(mclib.quantile, lambda m, rng: rng.standard_cauchy(m), 0.5)
    yield Case("quantile: Cauchy median", run, 0, 200, modes=[FIXED])
    run = partial(mclib.expected_shortfall, claims, 0.99)
    name = "expected_shortfall: compound Poisson"
    yield Case(name, run, 44.580947886928534, 30_000, stop=50_000)
    run = partial(mclib.expected_shortfall, stats.pareto(1.5), 0.95)
    name, truth = "expected_shortfall: Pareto, index 1.5", 3 * 20 ** (1 / 1.5)
    yield Case(name, run, truth, 10_000, Claim.WARNS, [FIXED])


def cases() -> Iterator[Case]:
    yield from rare_events()
    yield from integrals()
    yield from risks()
