"""Lepage's vegas package, with the integrand evaluated in batches."""

import numpy as np
import vegas

from benchmarks import problems


def peak(
    n: int,
    seed: int,
    cores: int,
    pilot: float,
    alpha: float,
    passes: int,
    **grid: float,
) -> float:
    """Train on the share `pilot` of the evaluations, and estimate from the rest."""
    f = vegas.lbatchintegrand(problems.peak)
    uniforms = np.random.default_rng(seed).random
    integrator = vegas.Integrator(
        problems.PEAK_BOX, ran_array_generator=uniforms, **grid
    )
    integrator(f, nitn=10, neval=round(pilot * n / 10), alpha=alpha)
    rest = round((1 - pilot) * n / passes)
    return float(integrator(f, nitn=passes, neval=rest, alpha=alpha / 4).mean)
