"""mclib, through its public functions and with their default methods."""

import numpy as np

import mclib
from benchmarks import problems
from benchmarks import schools as eight
from benchmarks.problems import ASIAN, BASKET, INTERVALS, Floats
from mclib import finance, mcmc, sampling


def integral(n: int, seed: int, cores: int) -> float:
    return mclib.integrate(
        lambda x: 4 / (1 + x * x), 0, 1, n, rng=seed, workers=cores, progress=False
    ).value


def peak(n: int, seed: int, cores: int) -> float:
    a, b = zip(*problems.PEAK_BOX)
    return mclib.integrate(
        problems.peak, a, b, n, method="vegas", rng=seed, workers=cores
    ).value


def asian(n: int, seed: int, cores: int) -> float:
    model = finance.BlackScholes(spot=ASIAN.spot, rate=ASIAN.rate, vol=ASIAN.vol)
    option = finance.Asian(
        kind="call", strike=ASIAN.strike, maturity=ASIAN.maturity, fixings=ASIAN.count
    )
    return finance.price(option, model, n, rng=seed, workers=cores).value


def basket(n: int, seed: int, cores: int) -> float:
    d = BASKET.count
    model = finance.BlackScholes(
        spot=[BASKET.spot] * d,
        rate=BASKET.rate,
        vol=[BASKET.vol] * d,
        corr=BASKET.correlations(),
    )
    option = finance.Basket(
        kind="call", strike=BASKET.strike, maturity=BASKET.maturity, weights=[1 / d] * d
    )
    return finance.price(option, model, n, rng=seed, workers=cores).value


def truncated(n: int, seed: int, cores: int, interval: str) -> Floats:
    return sampling.truncated_normal(*INTERVALS[interval], n, seed)


def chains(n: int, seed: int, cores: int, count: int) -> Floats:
    start = problems.starting_points(count, seed)
    return mcmc.metropolis(problems.log_gaussian, start, n, rng=seed).draws


def schools(n: int, seed: int, cores: int, count: int) -> Floats:
    rng = np.random.default_rng(seed)
    start = rng.uniform(-2, 2, (count, 10))  # as NumPyro starts
    run = mcmc.hamiltonian(eight.logpdf, eight.gradient, start, n // count, rng=rng)
    return eight.parameters(run.draws)


def nile(n: int, seed: int, cores: int) -> float:
    from benchmarks import particle_models  # would swell the other rows' peak memory

    return particle_models.nile_loglik(n, seed).value
