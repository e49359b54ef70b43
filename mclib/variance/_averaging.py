"""Average part of the noise away first: over a mirrored pair, or analytically."""

from functools import partial
from typing import Unpack

import numpy as np

from mclib import _arguments, _calls, _laws
from mclib._engine import Estimate, Options, Problem, solve
from mclib._types import Array, Draw, Function, Law


def antithetic(
    f: Function,
    draw: Draw | Law,
    n: float | None = None,
    *,
    mirror: Function,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate E f(X) from pairs of a draw and its mirror image.

    The halves of a pair are dependent, so the error comes from the pairs' means.

    Parameters
    ----------
    f : callable
        Maps an array of draws to one value each, or to a row of k for k means.
    draw : callable or scipy.stats law
        ``draw(size, rng)`` returns `size` draws of X.
    n : int, optional
        Evaluations of `f`: twice the number of pairs.
    mirror : callable
        A map that preserves the law of X: ``1 - u`` for a uniform, ``2 * m - x``
        for a normal with mean m. Any other map biases the answer.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from mclib import variance
    >>> pairs = variance.antithetic(
    ...     np.exp, stats.uniform(), 200_000, mirror=lambda u: 1 - u, rng=0
    ... )
    >>> round(pairs.value, 2), round(pairs.stderr, 4)
    (1.72, 0.0002)
    """
    _arguments.function("f", f)
    _arguments.function("mirror", mirror)
    pair_means = partial(_pair_means, f, _laws.as_draw(draw), mirror)
    return solve(Problem(pair_means, cost=2), n, **options)


def _pair_means(
    f: Function,
    draw: Draw,
    mirror: Function,
    size: int,
    rng: np.random.Generator,
) -> Array:
    x = _calls.points("draw", draw(size, rng), size)
    # A copy, in case the mirror works in place.
    image = _calls.points("mirror", mirror(x.copy()), size)
    first, second = (_calls.evaluate("f", f, half, several=True) for half in (x, image))
    if first.dtype == bool and first.all() and second.all():
        return first  # an event that no draw missed, which is not yet a certain one
    return np.asarray(np.add(first, second, dtype=float) / 2)


def conditional(
    conditional_mean: Function,
    draw: Draw | Law,
    n: float | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate E Y by simulating only X and averaging E[Y | X].

    Parameters
    ----------
    conditional_mean : callable
        Maps an array of draws of X to E[Y | X], one value each.
    draw : callable or scipy.stats law
        ``draw(size, rng)`` returns `size` draws of X.
    n : int, optional
        The number of evaluations.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        Its variance is never larger than that of averaging Y itself.

    Examples
    --------
    The quarter disc has area pi / 4; given one coordinate, the other integrates out.

    >>> import numpy as np
    >>> from scipy import stats
    >>> from mclib import variance
    >>> area = variance.conditional(lambda x: np.sqrt(1 - x**2), stats.uniform(), rng=0)
    >>> round(4 * area.value, 1)
    3.1
    """
    _arguments.function("conditional_mean", conditional_mean)
    values = partial(_conditional_means, conditional_mean, _laws.as_draw(draw))
    return solve(Problem(values), n, **options)


def _conditional_means(
    mean: Function, draw: Draw, size: int, rng: np.random.Generator
) -> Array:
    x = _calls.points("draw", draw(size, rng), size)
    return _calls.evaluate("conditional_mean", mean, x, several=True)
