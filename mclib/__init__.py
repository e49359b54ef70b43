"""Monte Carlo methods whose answers carry honest error bars.

Start with `estimate` and `integrate`. Within a release, a seed fixes the draws.

Examples
--------
>>> import mclib
>>> pi = mclib.integrate(lambda x: 4 / (1 + x**2), 0, 1, atol=1e-3, rng=0)
>>> round(pi.value, 2)
3.14
"""

import importlib
from types import ModuleType

from mclib._engine import (
    Estimate,
    JointEstimate,
    Moments,
    ReliabilityWarning,
    delta_method,
    estimate,
    repeat,
    running_estimate,
    summarise,
    tail_index,
)
from mclib._integration import integrate
from mclib._quantiles import expected_shortfall, quantile

__all__ = [
    "Estimate",
    "JointEstimate",
    "Moments",
    "ReliabilityWarning",
    "delta_method",
    "estimate",
    "expected_shortfall",
    "integrate",
    "quantile",
    "repeat",
    "running_estimate",
    "summarise",
    "tail_index",
]

_PACKAGES = (
    "finance",
    "mcmc",
    "multilevel",
    "processes",
    "qmc",
    "rare",
    "sampling",
    "smc",
    "variance",
)


def __getattr__(name: str) -> ModuleType:
    """Load a subpackage when it is first used, as SciPy does."""
    if name in _PACKAGES:
        return importlib.import_module(f"mclib.{name}")
    raise AttributeError(f"module 'mclib' has no attribute {name!r}")
