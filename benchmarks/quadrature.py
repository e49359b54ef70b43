"""True prices by quadrature, sharing no code with the library.

The integrands are smooth, so these simple rules are accurate to about 1e-11.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from benchmarks.problems import Floats


def lognormal_call(mean: Floats | float, strike: float, sd: float) -> Floats:
    """Return E (X - strike)^+ when X has this mean and log X this deviation."""
    d1 = np.log(np.divide(mean, strike)) / sd + sd / 2
    return mean * special.ndtr(d1) - strike * special.ndtr(d1 - sd)


def asian_call(
    spot: float, strike: float, rate: float, vol: float, maturity: float, fixings: int
) -> float:
    """Price a call on the mean of two or more evenly spaced fixings.

    With R for a step's growth, their sum is spot R (1 + R (1 + ...)). The law of the
    logarithm of each bracket follows from that of the one inside it.
    """
    step = maturity / fixings
    drift, sd = (rate - vol**2 / 2) * step, vol * np.sqrt(step)
    reach = 10 * vol * np.sqrt(maturity) + abs(drift) * fixings
    logs = np.arange(-reach, reach + np.log(fixings), sd / 3)

    def masses(centres: Floats) -> Floats:
        z = np.subtract.outer(logs, centres + drift) / sd
        return np.exp(-(z**2) / 2) / (3 * np.sqrt(2 * np.pi))

    law, kernel = masses(np.zeros(())), masses(np.logaddexp(0, logs))
    for _ in range(fixings - 2):
        law = kernel @ law
    means = spot * np.exp(rate * step) * (1 + np.exp(logs)) / fixings
    return float(np.exp(-rate * maturity) * law @ lognormal_call(means, strike, sd))


def basket_call(
    forwards: ArrayLike, covariance: ArrayLike, strike: float, nodes: int = 48
) -> float:
    """Return E (sum of lognormals - strike)^+, given their means and log covariance.

    Means may be negative. Along one direction in which every term increases, the
    integral is exact; Gauss-Hermite quadrature covers the other directions.
    """
    means, cov = np.asarray(forwards, dtype=float), np.asarray(covariance)
    slopes = np.sign(means) * np.sqrt(np.diag(cov))
    slopes /= np.sqrt(slopes @ np.linalg.solve(cov, slopes))
    variances, axes = np.linalg.eigh(cov - np.outer(slopes, slopes))
    rest = axes[:, 1:] * np.sqrt(variances[1:])
    points, weights = special.roots_hermitenorm(nodes)
    index = np.indices([nodes] * (len(means) - 1)).reshape(len(means) - 1, -1).T
    terms = means * np.exp(points[index] @ rest.T - np.diag(cov) / 2)
    root = np.zeros(len(terms))
    for halving in range(55):
        total = (terms * np.exp(np.outer(root, slopes))).sum(axis=1)
        root += np.sign(strike - total) * 20 / 2**halving
    paid = terms * np.exp(slopes**2 / 2) * special.ndtr(slopes - root[:, None])
    values = paid.sum(axis=1) - strike * special.ndtr(-root)
    return float((weights / weights.sum())[index].prod(axis=1) @ values)
