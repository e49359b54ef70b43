"""Cases for the samplers that tune themselves: gradients and tempering."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks import schools
from benchmarks.calibration.study import FIXED, Case, Claim
from benchmarks.problems import Floats
from mclib import Estimate, mcmc

SCALES = np.logspace(-2, 1, 4)


def mean_of(values: Floats, run: mcmc.Chains) -> Estimate:
    """Count the sampler's own warnings with those of the mean."""
    estimate = mcmc.chain_mean(values)
    return replace(estimate, warnings=estimate.warnings + run.warnings)


def logistic_laws(
    sampler: Callable[..., mcmc.Chains], n: int, rng: Generator
) -> Estimate:
    """Return the mean share of four logistic variables that lie above their scale."""
    run = sampler(
        lambda x: -2 * np.logaddexp(x / SCALES / 2, -x / SCALES / 2).sum(axis=1),
        lambda x: -np.tanh(x / SCALES / 2) / SCALES,
        np.zeros((32, 4)),
        n,
        rng=rng,
    )
    return mean_of((run.draws > SCALES).mean(axis=2), run)


def eight_schools(n: int, rng: Generator) -> Estimate:
    start = rng.standard_normal((16, 10))
    run = mcmc.hamiltonian(schools.logpdf, schools.gradient, start, n, rng=rng)
    return mean_of(np.exp(run.draws[..., 1]), run)


def funnel(n: int, rng: Generator) -> Estimate:
    """Estimate the mean of v, where v is N(0, 9) and x given v is N(0, exp(v))."""

    def logpdf(x: Floats) -> Floats:
        v = x[:, 0]
        return -(v**2) / 18 - v / 2 - x[:, 1] ** 2 * np.exp(-v) / 2

    def gradient(x: Floats) -> Floats:
        v, pull = x[:, 0], x[:, 1] * np.exp(-x[:, 0])
        return np.column_stack([(x[:, 1] * pull - 1) / 2 - v / 9, -pull])

    start = rng.standard_normal((16, 2))
    run = mcmc.hamiltonian(logpdf, gradient, start, n, warmup=60, rng=rng)
    return mean_of(run.draws[..., 0], run)


def two_modes(n: int, rng: Generator) -> Estimate:
    def logpdf(x: Floats) -> Floats:
        return np.logaddexp(-((x + 8) ** 2) / 2, np.log(3) - (x - 8) ** 2 / 2)[:, 0]

    run = mcmc.parallel_tempering(logpdf, np.full((8, 1), 8), n, hottest=300, rng=rng)
    return mean_of(run.draws[..., 0] < 0, run)


def cases() -> Iterator[Case]:
    fixed, above = partial(Case, modes=[FIXED]), 1 / (1 + np.e)
    for sampler, n in ((mcmc.langevin, 700), (mcmc.hamiltonian, 250)):
        name = f"chain_mean: {sampler.__name__}, four scales"
        yield fixed(name, partial(logistic_laws, sampler), above, n=n)
    name = "chain_mean: hamiltonian, eight schools"
    yield fixed(name, eight_schools, schools.TAU_MEAN, n=600)
    yield fixed("chain_mean: hamiltonian, funnel", funnel, 0, n=60, claim=Claim.WARNS)
    yield fixed("chain_mean: parallel_tempering, unequal modes", two_modes, 0.25, n=600)
