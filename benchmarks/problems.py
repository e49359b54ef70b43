"""The problems, stated once so that every side solves the same ones."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Call:
    """A call on the equally weighted mean of `count` prices, without dividends."""

    count: int
    rate: float
    vol: float
    maturity: float
    reference: float
    error: float  # the root-mean-square error that a pricer must reach
    corr: float = 0.0
    spot: float = 100.0
    strike: float = 100.0

    def correlations(self) -> list[list[float]]:
        span = range(self.count)
        return [[1.0 if i == j else self.corr for j in span] for i in span]


# Fixings at 1/52, 2/52, ..., 1. The price is that of `quadrature.asian_call`.
ASIAN = Call(count=52, rate=0.05, vol=0.3, maturity=1, reference=8.0677825, error=1e-4)
# The basket of Krekel and others (2004), with the price of Choi (2018), table 6.
BASKET = Call(
    count=4, rate=0, vol=0.4, maturity=5, corr=0.5, reference=28.0073695, error=3e-4
)

INTERVALS = {"tail": (5.0, math.inf), "central": (-1.0, 2.0)}

_SCALES = np.array([0.5, 1.0, 1.5, 2.0, 3.0])
_LAGS = np.abs(np.subtract.outer(range(5), range(5)))
COVARIANCE = 0.9**_LAGS * np.outer(_SCALES, _SCALES)
_PRECISION = np.linalg.inv(COVARIANCE)


PEAK_BOX = [[-1, 1], [0, 1], [0, 1], [0, 1]]


def peak(x: Floats) -> Floats:
    """The integrand of the vegas package's tutorial, whose integral is 1."""
    heights: Floats = np.exp(-100 * np.sum((x - 0.5) ** 2, axis=1))
    return (100 / math.pi) ** 2 * heights


def log_gaussian(x: Floats) -> Floats:
    return -0.5 * np.einsum("ij,ij->i", x @ _PRECISION, x)


def starting_points(chains: int, seed: int) -> Floats:
    """Return standard normal points, which know nothing of the target's shape."""
    return np.random.default_rng([seed, 1]).standard_normal((chains, len(COVARIANCE)))


def geometric_asian() -> float:
    """Return the exact price of the Asian call's geometric twin, the usual control."""
    m, time, cdf = ASIAN.count, ASIAN.maturity, NormalDist().cdf
    drift = (ASIAN.rate - ASIAN.vol**2 / 2) * time * (m + 1) / (2 * m)
    sd = ASIAN.vol * math.sqrt(time * (m + 1) * (2 * m + 1) / 6) / m
    d2 = (math.log(ASIAN.spot / ASIAN.strike) + drift) / sd
    mean = ASIAN.spot * math.exp(drift + sd**2 / 2)
    return math.exp(-ASIAN.rate * time) * (mean * cdf(d2 + sd) - ASIAN.strike * cdf(d2))
