"""Cases for time-stepping schemes and Markov chains."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.calibration.study import FIXED, TOLERANCE, Case, Claim
from benchmarks.problems import Floats
from mclib import Estimate, mcmc, multilevel, processes

GROWTH, VOL = 0.5, 0.3
EQUATION = (lambda t, x: GROWTH * x), (lambda t, x: VOL * x), 1.0


def euler_mean(steps: int) -> float:
    """Return the exact mean of Euler's scheme at time 1."""
    return (1 + GROWTH / steps) ** steps


def schemes() -> Iterator[Case]:
    def level(number: int, size: int, rng: Generator) -> tuple[Any, Any]:
        if number == 0:
            return processes.euler(*EQUATION, [1.0], size, rng, keep="end"), 0
        return processes.coupled(
            *EQUATION, processes.grid(1, 2**number // 2), size, rng
        )

    def limit(atol: float, rng: Generator) -> Estimate:
        return multilevel.estimate(level, atol, pilot=200, rng=rng)

    def noise(atol: float, rng: Generator) -> Estimate:
        result = limit(atol, rng)
        return replace(result, stderr=result.details["noise"])

    def finest(result: Estimate) -> float:
        return euler_mean(2 ** (len(result.details["counts"]) - 1))

    romberg = partial(processes.romberg, np.asarray, *EQUATION, processes.grid(1, 2))
    yield Case("romberg: its own mean", romberg, 2 * euler_mean(4) - euler_mean(2))
    to_rmse = partial(Case, modes=[TOLERANCE], atol=0.015)
    yield to_rmse("multilevel: noise alone, its finest level", noise, finest)
    yield to_rmse(
        "multilevel: the limit", limit, math.exp(GROWTH), claim=Claim.CAUTIOUS
    )


def chains() -> Iterator[Case]:
    def log_gamma(x: Floats) -> Floats:
        return 2 * np.log(x) - x

    def log_two_modes(x: Floats) -> Floats:
        return np.logaddexp(-((x - 3.5) ** 2) / 2, -((x + 3.5) ** 2) / 2)

    def tuned(n: int, rng: Generator) -> Estimate:
        start = rng.uniform(1, 6, (8, 1))
        return mcmc.chain_mean(mcmc.metropolis(log_gamma, start, n, rng=rng).draws)

    def scaling(n: int, rng: Generator) -> Estimate:
        run = mcmc.metropolis_hastings(
            log_gamma,
            lambda x, rng: x * rng.lognormal(0, 1.4, len(x)),
            rng.uniform(1, 6, 16),
            n,
            log_proposal=lambda x, y: -np.log(y),  # the rest of it is symmetric
            warmup=30,
            rng=rng,
        )
        return mcmc.chain_mean(run.draws)

    def sweeps(n: int, rng: Generator) -> Estimate:
        conditionals = [
            lambda x, rng: 0.6 * x[:, 1] + 0.8 * rng.standard_normal(len(x)),
            lambda x, rng: 0.6 * x[:, 0] + 0.8 * rng.standard_normal(len(x)),
        ]
        run = mcmc.gibbs(conditionals, np.full((8, 2), 3.0), n, warmup=20, rng=rng)
        return mcmc.chain_mean(run.draws.prod(axis=2))

    def trapped(n: int, rng: Generator) -> Estimate:
        run = mcmc.metropolis_hastings(
            log_two_modes,
            lambda x, rng: x + rng.standard_normal(len(x)),
            [-3.5, 3.5, 3.5, 3.5],
            n,
            rng=rng,
        )
        return mcmc.chain_mean(run.draws)

    fixed = partial(Case, modes=[FIXED])
    yield fixed("chain_mean: metropolis, gamma", tuned, 3, n=1100)
    yield fixed("chain_mean: metropolis_hastings, gamma", scaling, 3, n=700)
    yield fixed("chain_mean: gibbs, correlated normals", sweeps, 0.6, n=400)
    yield fixed("chain_mean: two modes", trapped, 0, n=200, claim=Claim.WARNS)


def cases() -> Iterator[Case]:
    yield from schemes()
    yield from chains()
