"""Heston's model through the moments of its price.

Write X for the price at maturity divided by its mean. The moments E X^p are known for
complex p, and along the line p = 1/2 + iu, where they are always finite, one integral
turns them into the price of any European option:

    E min(F X, K) = sqrt(F K) / pi * integral over u > 0 of
                    Re[(F / K)^(iu) E X^(1/2 + iu)] / (u^2 + 1/4).
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mclib.finance._models import Heston

Complexes: TypeAlias = NDArray[np.complex128]

# No singularity lies within 1/2 of the line, so the trapezoid rule errs by about
# exp(-pi / step).
_STEP = 0.1
_BATCH = 2**12
_MOST_BATCHES = 2**10


def mean_total_variance(model: Heston, maturity: float) -> float:
    """Return the expected integral of the variance up to `maturity`."""
    memory = float(special.exprel(-model.kappa * maturity))
    return maturity * (model.v0 * memory + model.theta * (1 - memory))


def moments(model: Heston, maturity: float, p: Complexes) -> Complexes:
    """Return E X^p, written so that no logarithm crosses its cut and xi may be tiny."""
    beta, source = model.kappa - model.rho * model.xi * p, p * (p - 1)
    root = np.sqrt(beta**2 - model.xi**2 * source)
    limit = source / (beta + root)
    elapsed = -special.expm1(-root * maturity) / root
    x = model.xi**2 * limit * elapsed / 2
    tiny = np.abs(x) < 1e-17
    damping = np.where(tiny, 1, special.log1p(x) / np.where(tiny, 1, x))
    from_theta = model.kappa * model.theta * limit * (maturity - elapsed * damping)
    return np.asarray(np.exp(from_theta + model.v0 * source * elapsed / (2 + 2 * x)))


def correction(model: Heston, maturity: float, mean: float, strike: float) -> float:
    """Return Heston's undiscounted price less Black's at the same mean variance."""
    variance, total = mean_total_variance(model, maturity), 0.0
    for batch in range(_MOST_BATCHES):
        u = _STEP * (batch * _BATCH + np.arange(_BATCH) + 0.5)
        weight = u**2 + 0.25
        lognormal = np.exp(-variance * weight / 2)
        gap = lognormal - moments(model, maturity, 0.5 + 1j * u)
        total += (np.exp(1j * u * math.log(mean / strike)) * gap / weight).real.sum()
        if lognormal[-1] + abs(gap[-1]) < 1e-13 * u[-1]:
            break
    return math.sqrt(mean * strike) * _STEP * float(total) / math.pi
