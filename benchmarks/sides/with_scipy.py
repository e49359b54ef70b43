"""SciPy's two ways to a truncated normal."""

import math
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats.sampling import NumericalInversePolynomial

from benchmarks.problems import INTERVALS, Floats


class _Bell:
    def pdf(self, x: float) -> float:
        return math.exp(-x * x / 2)


def truncnorm(n: int, seed: int, cores: int, interval: str) -> Floats:
    rng = np.random.default_rng(seed)
    return stats.truncnorm.rvs(*INTERVALS[interval], size=n, random_state=rng)


def unuran(n: int, seed: int, cores: int, interval: str) -> Floats:
    """Tabulate the quantile function, to 1e-10 in probability, and draw from that."""
    low, high = INTERVALS[interval]
    rng = np.random.default_rng(seed)
    bell: Any = _Bell()
    table = NumericalInversePolynomial(
        bell, domain=(low, high), center=max(low, 0), random_state=rng
    )
    return np.asarray(table.rvs(n))
