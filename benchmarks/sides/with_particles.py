"""particles: its bootstrap filter, with nothing collected that is not needed."""

import math

import numpy as np
import particles
from particles import distributions, state_space_models

from benchmarks.particle_models import DRIFT, FLOWS, NOISE


class LocalLevel(state_space_models.StateSpaceModel):
    def PX0(self):
        return distributions.Normal(FLOWS[0], math.sqrt(NOISE + DRIFT))

    def PX(self, t, xp):
        return distributions.Normal(xp, math.sqrt(DRIFT))

    def PY(self, t, xp, x):
        return distributions.Normal(x, math.sqrt(NOISE))


def nile(n: int, seed: int, cores: int, **settings) -> float:
    np.random.seed(seed)  # noqa: NPY002  (it draws from the global state)
    model = state_space_models.Bootstrap(ssm=LocalLevel(), data=FLOWS[1:])
    run = particles.SMC(fk=model, N=n, collect="off", **settings)
    run.run()
    return float(run.logLt)
