"""Random processes on a grid of times (chapters 11, 12, 18 and 30).

A computer holds a path only at finitely many times. Where the law of one step is
known, as for Brownian motion and its linear relatives, those values are exact however
coarse the grid, and the gaps can be filled in later. Elsewhere a scheme such as
Euler's stands in for the step, at the price of a bias.

A process starts at time 0 and is reported at the `times` asked for, which may or may
not include 0. Paths have shape ``(*size, len(times))``, followed by an axis of
coordinates if the process is a vector.
"""

from mclib.processes._brownian_motion import bridge, brownian, construction, refine
from mclib.processes._interpolation import conditional_law, interpolate
from mclib.processes._linear import arithmetic, geometric, ornstein_uhlenbeck
from mclib.processes._maxima import (
    bridge_maximum,
    bridge_maximum_quantile,
    crossing_probability,
    euler_maximum,
)
from mclib.processes._paths import grid
from mclib.processes._poisson import compound_poisson, poisson_arrivals
from mclib.processes._schemes import coupled, euler, milstein, romberg
from mclib.processes._square_root import square_root

__all__ = [
    "arithmetic",
    "bridge",
    "bridge_maximum",
    "bridge_maximum_quantile",
    "brownian",
    "compound_poisson",
    "conditional_law",
    "construction",
    "coupled",
    "crossing_probability",
    "euler",
    "euler_maximum",
    "geometric",
    "grid",
    "interpolate",
    "milstein",
    "ornstein_uhlenbeck",
    "poisson_arrivals",
    "refine",
    "romberg",
    "square_root",
]
