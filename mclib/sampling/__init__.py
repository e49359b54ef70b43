"""Random variables from uniforms (chapters 1, 2, 5, 7, 10 and 15).

Nearly every sampler here rests on one of three ideas: push a uniform through a
quantile function, propose and reject, or assemble the law from simpler ones.

A sampler takes its parameters, then ``size`` and ``rng``, so fixing the parameters
with `functools.partial` gives the ``draw(size, rng)`` that `mclib.estimate` wants.
``size`` and array parameters follow NumPy's rules; with neither, one draw comes
back. Where there is a ``method``, the textbook algorithms are available by name and
the default is exact and takes bounded time per draw, whatever the parameters.
"""

from mclib.sampling._accept_reject import Accepted, conditional_rejection, rejection
from mclib.sampling._continuous import erlang, exponential, laplace, normal
from mclib.sampling._counts import bernoulli, binomial, geometric, poisson
from mclib.sampling._gaussian import (
    conditional_normal,
    covariance_factor,
    multivariate_lognormal,
    multivariate_normal,
    multivariate_t,
)
from mclib.sampling._mixtures import composition, marginalisation, sequential
from mclib.sampling._pairs import (
    correlated_bernoulli,
    correlated_table,
    correlation_range,
    joint_table,
)
from mclib.sampling._quantiles import (
    conditional_inversion,
    generalised_inverse,
    inversion,
    quantile_transform,
)
from mclib.sampling._tables import countable, discrete, shuffle, table_index
from mclib.sampling._truncated import truncated_normal

__all__ = [
    "Accepted",
    "bernoulli",
    "binomial",
    "composition",
    "conditional_inversion",
    "conditional_normal",
    "conditional_rejection",
    "correlated_bernoulli",
    "correlated_table",
    "correlation_range",
    "countable",
    "covariance_factor",
    "discrete",
    "erlang",
    "exponential",
    "generalised_inverse",
    "geometric",
    "inversion",
    "joint_table",
    "laplace",
    "marginalisation",
    "multivariate_lognormal",
    "multivariate_normal",
    "multivariate_t",
    "normal",
    "poisson",
    "quantile_transform",
    "rejection",
    "sequential",
    "shuffle",
    "table_index",
    "truncated_normal",
]
