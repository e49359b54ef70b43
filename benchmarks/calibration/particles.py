"""Cases for the sequential Monte Carlo sampler and the particle filter."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks import particle_models as models
from benchmarks.calibration.study import FIXED, Case, Claim
from mclib import Estimate, smc


def cases() -> Iterator[Case]:
    fixed = partial(Case, modes=[FIXED])
    flows = models.FLOWS[1:]
    loglik, means = models.kalman(flows)
    outlier = np.append(flows[:20], 2500)

    def last_level(n: int, rng: Generator) -> Estimate:
        run = smc.particle_filter(**models.NILE, data=flows[:30], n=n, rng=rng)
        return Estimate(run.means[-1], run.stderrs[-1], n, run.log_likelihood.df)

    def surprised(n: int, rng: Generator) -> Estimate:
        return smc.particle_filter(**models.NILE, data=outlier, n=n, rng=rng)[0]

    yield fixed(
        "particle_filter: the Nile's likelihood", models.nile_loglik, loglik, 4000
    )
    yield fixed("particle_filter: a filtered mean", last_level, means[29], 4000)
    yield fixed(
        "particle_filter: an outlier",
        surprised,
        models.kalman(outlier)[0],
        2000,
        Claim.WARNS,
    )

    prior, fit, _, mean = models.gaussian(np.array([1.0, 4.0]))

    def posterior_mean(n: int, rng: Generator) -> Estimate:
        return smc.sample(prior, fit, n, rng=rng).mean(lambda x: x[:, 1])

    wide, modes, total, _ = models.two_modes(1)
    yield fixed("smc.sample: a posterior mean", posterior_mean, mean[1], 1000)
    yield fixed(
        "smc.sample: the evidence of two modes",
        lambda n, rng: smc.sample(wide, modes, n, rng=rng).log_evidence,
        total,
        1000,
    )
