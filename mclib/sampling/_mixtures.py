"""Laws drawn in stages (chapters 10 and 15).

A joint law is a marginal law times a conditional one. Draw the first stage, then the
second given the first. Keep both for a dependent vector; forget the first for a
mixture.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import (
    function,
    generator,
    open_uniform,
    probabilities,
    require_memory,
    shape,
)
from mclib._calls import call_raw, one_each
from mclib._laws import as_draw, as_quantile, is_law, single_law
from mclib._types import (
    Array,
    Draw,
    Floats,
    Law,
    Sample,
    Seed,
    Size,
)
from mclib.sampling._common import rows_of, shaped
from mclib.sampling._tables import discrete

T = TypeVar("T")


def composition(
    probs: ArrayLike,
    components: Sequence[Draw | Law],
    size: Size = None,
    rng: Seed = None,
) -> Sample:
    """Draw from a finite mixture: choose a component, then draw from it.

    Parameters
    ----------
    probs : array_like, shape (k,)
        The components' probabilities.
    components : sequence of k scipy.stats laws or callables
        Each a law or a function ``draw(size, rng)``, of numbers or of vectors.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    scalar or ndarray

    Examples
    --------
    >>> from scipy import stats
    >>> x = composition([0.9, 0.1], [stats.norm(0), stats.norm(10)], 100_000, rng=1)
    >>> print(x.mean().round(1))
    1.0
    """
    probs = probabilities("probs", probs)
    draws = [
        as_draw(law, "each component") for law in _listed("components", components)
    ]
    if len(draws) != probs.size:
        raise ValueError(
            f"components must have one entry for each of the {probs.size} "
            f"probabilities, got {len(draws)}"
        )
    dimensions, rng = shape(size), generator(rng)
    labels = np.asarray(discrete(probs, math.prod(dimensions), rng))
    parts = [
        rows_of(f"components[{j}]", draws[j](int(n), rng), int(n))
        for j, n in enumerate(np.bincount(labels))
        if n
    ]
    if len(shapes := {part.shape[1:] for part in parts}) > 1:
        raise ValueError(f"components must give draws of one shape, got {shapes}")
    grouped = np.concatenate(parts) if parts else np.empty(0)
    # Each draw goes back to its label's place, or the sample would come out sorted.
    mixed = np.empty_like(grouped)
    mixed[np.argsort(labels, kind="stable")] = grouped
    return shaped(mixed, dimensions)


def marginalisation(
    latent: Draw | Law,
    given: Callable[[Array, np.random.Generator], ArrayLike],
    size: Size = None,
    rng: Seed = None,
) -> Sample:
    """Draw a hidden variable V, then X given V, and return X alone.

    Parameters
    ----------
    latent : scipy.stats law or callable
        The law of V, or a function ``draw(size, rng)``.
    given : callable
        ``given(v, rng)`` returns one draw of X for each entry of the array v.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    scalar or ndarray

    Examples
    --------
    >>> from scipy import stats
    >>> x = marginalisation(stats.gamma(3), lambda v, rng: rng.poisson(v), 10**5, 1)
    >>> print(x.mean().round(), x.var().round())  # negative binomial
    3.0 6.0
    """
    single_law("latent", latent)
    function("given", given)
    dimensions, rng = shape(size), generator(rng)
    total = math.prod(dimensions)
    hidden = rows_of("latent", as_draw(latent, "latent")(total, rng), total)
    draws = rows_of("given", call_raw("given", given, hidden, rng), total)
    return shaped(draws, dimensions)


def sequential(
    quantiles: Sequence[Callable[..., ArrayLike] | Law],
    size: Size = None,
    rng: Seed = None,
) -> Floats:
    """Draw a vector one coordinate at a time, each by inversion given those before.

    Parameters
    ----------
    quantiles : sequence of d callables
        The conditional quantile functions ``q1(u)``, ``q2(u, x1)``,
        ``q3(u, x1, x2)`` and so on, all on arrays. A scipy.stats law stands
        for a coordinate that is independent of the earlier ones.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    ndarray, shape (*size, d)

    Examples
    --------
    >>> x = sequential([np.sqrt, lambda u, x1: u * x1], 1000, rng=1)  # a triangle
    >>> x.shape, bool((x[:, 1] < x[:, 0]).all())
    ((1000, 2), True)
    """
    stages, dimensions = _listed("quantiles", quantiles), shape(size)
    require_memory((*dimensions, len(stages)))
    total, rng = math.prod(dimensions), generator(rng)
    columns: list[Floats] = []
    for j, stage in enumerate(stages):
        name, earlier = f"quantiles[{j}]", [] if is_law(stage) else columns
        u = open_uniform(total, rng)
        column = call_raw(name, as_quantile(stage, name), u, *earlier)
        columns.append(rows_of(name, one_each(name, column, total), total))
    return np.column_stack(columns).reshape(*dimensions, len(stages))


def _listed(name: str, value: Sequence[T]) -> list[T]:
    if not np.iterable(value) or not (items := list(value)):
        raise TypeError(f"{name} must be a non-empty list, got {value!r}")
    for j, law in enumerate(items):
        single_law(f"{name}[{j}]", law)
    return items
