"""Sampling by rejection (chapters 2, 7 and 10).

Suppose f <= c g. Propose X from g and keep it with probability f(X) / (c g(X)): what
is kept has a density proportional to f. The densities may be taken against any
measure, so the same code serves continuous, discrete and multivariate laws.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike

from mclib._arguments import floats, function, generator, real, shape
from mclib._calls import call
from mclib._laws import as_density, as_draw, is_law, require_comparable, single_law
from mclib._types import (
    Array,
    Draw,
    Floats,
    Function,
    Ints,
    Law,
    Seed,
    Size,
)
from mclib.sampling._common import affordable, rows_of, shaped, until_accepted

_PATIENCE = 2**22  # proposals made before the acceptance rate is judged


@dataclass(frozen=True, eq=False)
class Accepted:
    """The draws of a rejection sampler, with what they cost.

    NumPy functions and `mclib.estimate` read it as the array of draws.

    Attributes
    ----------
    draws : ndarray
        The accepted proposals.
    trials : ndarray
        How many proposals each draw took, the accepted one included.

    Examples
    --------
    >>> Accepted(draws=np.array([0.9, 0.7]), trials=np.array([3, 1])).acceptance_rate
    0.5
    """

    draws: Any
    trials: Any

    @property
    def proposals(self) -> int:
        """The number of proposals that the draws took in all."""
        return int(np.sum(self.trials))

    @property
    def acceptance_rate(self) -> float:
        """The share of proposals accepted; NaN for an empty sample."""
        return np.size(self.trials) / self.proposals if self.proposals else math.nan

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> Array:
        return np.array(self.draws, dtype=dtype)


def rejection(
    target: Function | Law,
    proposal: Draw | Law,
    bound: float,
    size: Size = None,
    rng: Seed = None,
    *,
    proposal_density: Function | Law | None = None,
) -> Accepted:
    """Draw from a density f by rejection from a density g, where f <= bound * g.

    Parameters
    ----------
    target : callable or scipy.stats law
        The density or mass function f. It need not be normalised.
    proposal : scipy.stats law or callable
        The law g, or a function ``draw(size, rng)`` that samples it. It must be
        able to reach every point where f is positive.
    bound : float
        The constant c. A normalised f is accepted at the rate 1 / c.
    size, rng : optional
        The sample's shape, and a seed or generator.
    proposal_density : callable, optional
        The density g, needed when `proposal` is a function.

    Returns
    -------
    Accepted
        With ``draws``, ``trials``, ``proposals`` and ``acceptance_rate``.

    Raises
    ------
    ValueError
        If a proposal shows the bound to be too low, or if so few are accepted that
        the sample would take over a billion proposals and a thousand per draw.

    Examples
    --------
    >>> from scipy import stats
    >>> sample = rejection(lambda x: 3 * x**2, stats.uniform(), 3, 100_000, rng=1)
    >>> print(sample.draws.mean().round(2), round(sample.acceptance_rate, 2))
    0.75 0.33
    """
    if proposal_density is None:
        if not is_law(proposal):
            raise TypeError(
                "proposal must be a scipy.stats law unless proposal_density "
                f"is given, got {proposal!r}"
            )
        proposal_density = cast(Law, proposal)
    single_law("target", target)
    single_law("proposal", proposal)
    require_comparable(target, proposal_density)
    f, g = as_density(target), as_density(proposal_density, "proposal_density")
    bound = real("bound", bound, above=0)

    def chance(x: Array) -> Floats:
        height = floats("target(x)", call("target", f, x), at_least=0, finite=False)
        roof = floats("proposal_density(x)", call("proposal_density", g, x), above=0)
        ratio = height / roof
        if ratio.max() > bound * (1 + 1e-7):
            raise ValueError(
                f"bound {bound:.9g} is too low: target / proposal density is "
                f"{ratio.max():.9g} at x = {x[ratio.argmax()]}"
            )
        return ratio / bound

    return _accept(as_draw(proposal, "proposal"), "proposal", chance, size, rng)


def conditional_rejection(
    law: Draw | Law, event: Function, size: Size = None, rng: Seed = None
) -> Accepted:
    """Draw X given an event, by drawing X until the event happens.

    Parameters
    ----------
    law : scipy.stats law or callable
        The law of X, or a function ``draw(size, rng)``. X may be a vector.
    event : callable
        Maps an array of draws to one truth value for each.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    Accepted
        Its acceptance rate estimates the probability of the event.

    Examples
    --------
    >>> square = lambda size, rng: rng.uniform(-1, 1, (size, 2))
    >>> in_disc = lambda x: (x**2).sum(axis=1) < 1
    >>> sample = conditional_rejection(square, in_disc, 100_000, rng=1)
    >>> sample.draws.shape, round(sample.acceptance_rate, 1)
    ((100000, 2), 0.8)
    """
    single_law("law", law)
    function("event", event)

    def chance(x: Array) -> Floats:
        happened = call("event", event, x)
        if (odd := happened[(happened != 0) & (happened != 1)]).size:
            raise ValueError(f"event must return True or False, got {odd[0]}")
        return happened

    return _accept(as_draw(law, "law"), "law", chance, size, rng)


def _accept(
    draw: Draw, name: str, chance: Callable[[Array], Floats], size: Size, seed: Seed
) -> Accepted:
    """Keep each proposal x with probability ``chance(x)``, unless that is hopeless."""
    dimensions, rng = shape(size), generator(seed)
    total = math.prod(dimensions)
    rate = _AcceptanceRate(total)

    def attempt(slots: Ints) -> tuple[Array, Array]:
        x = rows_of(name, draw(slots.size, rng), slots.size)
        return x, rng.random(slots.size) < rate.watch(chance(x))

    draws, trials = until_accepted(attempt, total)
    return Accepted(shaped(draws, dimensions), shaped(trials, dimensions))


@dataclass
class _AcceptanceRate:
    """Stops a sampler that would seem to hang."""

    wanted: int
    proposed: int = 0
    expected: float = 0.0  # summing chances, not successes, measures a rate of 1e-12

    def watch(self, chances: Floats) -> Floats:
        """Count some proposals' chances, and hand them back."""
        cost = self.proposed / self.expected if self.expected else math.inf
        if self.proposed > _PATIENCE and not affordable(cost, self.wanted):
            rate = f"below {3 / self.proposed:.0e}"
            rate = f"about {1 / cost:.2g}" if self.expected else rate
            raise ValueError(
                f"the acceptance rate is {rate}, too low for a sample of "
                f"{self.wanted:,}; propose from a law closer to the target"
            )
        self.proposed += chances.size
        self.expected += float(chances.sum())
        return chances
