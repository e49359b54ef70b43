"""The general route: any contract under any model (chapters 11 and 12).

Lay a grid of times through the contract's dates, let the model step along it, and show
the path to the contract. The discounted payoff is then a function of the standard
normals that drove the steps, which is all that the other techniques need.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments, _calls, processes
from mclib._types import Floats, Seed, Size
from mclib.finance._contracts import Asian, Barrier, Contract, Lookback, Option
from mclib.finance._models import Model
from mclib.finance._techniques.checks import check_model, check_steps, check_variance

OfNormals = Callable[[Floats], Floats]

CONTINUOUS_STEPS = 128  # the fewest that stand in for a continuous watch


def paths(
    model: Model, times: ArrayLike, size: Size = None, rng: Seed = None
) -> Floats:
    """Draw a model's prices at the given times.

    Parameters
    ----------
    model : Model
        `BlackScholes` and `Merton` are drawn exactly. `Heston` takes at least
        ``model.steps(times[-1])`` small steps; more `times` make them smaller.
    times : array_like
        Increasing times, which may include 0.
    size, rng
        The number of paths, and the generator or seed.

    Returns
    -------
    ndarray
        Of shape ``(*size, len(times))``, or ``(*size, len(times), assets)``.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=[100, 90], rate=0.05, vol=0.2)
    >>> finance.paths(model, [0, 0.5, 1], 1000, rng=0).shape
    (1000, 3, 2)
    """
    check_model(model)
    times, shape = _arguments.times("times", times), _arguments.shape(size)
    _arguments.require_memory([*shape, len(times), model.assets])
    rng, count = _arguments.generator(rng), math.prod(shape)
    grid = time_grid(times, model.steps(times[-1]))
    state, prices = today(model, count), np.empty((count, len(times), model.assets))
    for k, (i, j) in enumerate(pairwise([0, *np.searchsorted(grid, times)])):
        for step in range(i, j):
            z = rng.standard_normal((count, 1, model.factors))
            state = advance(model, state, grid[step : step + 2], z)
        prices[:, k] = state[:, : model.assets]
    return prices.reshape(*shape, *prices.shape[1 : 2 + (model.assets > 1)])


def time_grid(dates: Floats, steps: int) -> Floats:
    """Return 0 and the dates, with about `steps` steps in all if any are asked for.

    Each gap gets an even number, so that every other point makes a coarser grid.
    """
    ends = np.union1d(0, dates)
    if not steps or len(ends) == 1:
        return ends
    pairs = np.ceil(np.diff(ends) / ends[-1] * steps / 2 * (1 - 1e-9)).astype(int)
    gaps = map(np.linspace, ends[:-1], ends[1:], 2 * pairs + 1)
    return np.concatenate([[0.0], *(gap[1:] for gap in gaps)])


def today(model: Model, size: int) -> Floats:
    """Return `size` copies of the model's starting state."""
    return np.tile(np.asarray(model.start(), dtype=float), (size, 1))


def advance(model: Model, state: Floats, grid: Floats, z: Floats) -> Floats:
    """Carry states from the start of a grid to its end; `z` is (paths, steps, k)."""
    for k, dt in enumerate(np.diff(grid)):
        # Copies, in case a step works in place.
        moved = model.step(state.copy(), grid[k], dt, z[:, k, : model.factors].copy())
        if np.shape(moved) != state.shape:
            raise ValueError(
                f"step must return states of the shape it was given, {state.shape}, "
                f"but returned {np.shape(moved)}; z has a column for each factor"
            )
        state = moved
    return state


def normals(d: int, size: int, rng: np.random.Generator) -> Floats:
    """Draw `size` rows of `d` standard normals."""
    return rng.standard_normal((size, d))


def sample(f: OfNormals, d: int, size: int, rng: np.random.Generator) -> Floats:
    """Draw `size` values of a function of `d` standard normals."""
    return f(normals(d, size, rng))


@dataclass(frozen=True)
class PathPayoff:
    """A contract's discounted payoff, from the normals that drive the model's steps.

    If `coarse`, the same normals drive steps twice as long, which reveals the bias.
    """

    contract: Contract
    model: Model
    grid: Floats
    coarse: bool = False

    @classmethod
    def of(cls, contract: Contract, model: Model, steps: int | None) -> Self:
        """Choose the grid; `steps` overrides the number, where any are needed."""
        dates, end = contract.times, contract.payment_time
        if dates is None and isinstance(contract, Option):
            end = contract.maturity  # the watch ends there, even if it pays later
        check_variance(model, end)
        needed = model.steps(end)
        if dates is None:
            dates, needed = [end], max(needed, CONTINUOUS_STEPS)
        if needed and steps:
            needed = steps
        dates = _arguments.times("times", dates)
        if dates[-1] > contract.payment_time * (1 + 1e-12):
            raise ValueError(
                f"times must end by the payment at {contract.payment_time:g}, "
                f"got {dates[-1]:g}"
            )
        check_steps(max(len(dates), needed))
        return cls(contract, model, time_grid(dates, needed))

    @property
    def is_scheme(self) -> bool:
        """Whether the model's steps are only approximate."""
        return self.model.steps(self.grid[-1]) > 0

    @property
    def is_biased(self) -> bool:
        """Whether the length of the steps affects the answer."""
        return self.is_scheme or self.contract.times is None

    @property
    def order(self) -> float:
        """The bias shrinks at least as fast as this power of the step.

        A continuous payoff of the user's own may turn on extremes that the grid misses.
        """
        ours = type(self.contract).pay in (Asian.pay, Barrier.pay, Lookback.pay)
        return 1 if ours or self.contract.times is not None else 0.5

    @property
    def extreme(self) -> int:
        """The side on which extremes between steps are drawn, or 0."""
        return self.contract.extreme if self.contract.times is None else 0

    @property
    def shape(self) -> tuple[int, int]:
        """The steps, and the normals in each: the model's, and one for an extreme."""
        return len(self.grid) - 1, self.model.factors + bool(self.extreme)

    @property
    def dimension(self) -> int:
        """The number of normals in a path."""
        return math.prod(self.shape)

    def moves(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the grid to step along, and the normals by path, step and factor."""
        z = z.reshape(len(z), *self.shape)
        if self.coarse and self.is_scheme:
            return self.grid[::2], (z[:, ::2] + z[:, 1::2]) / math.sqrt(2)
        return self.grid, z

    def prices(self, z: Floats) -> Floats:
        """Return the prices that the contract reads, by path, date and asset."""
        grid, z = self.moves(z)
        if self.contract.times is not None:
            read = np.searchsorted(grid, self.contract.times)
        else:  # an exact model keeps its fine path, and shows half of it
            stride = 2 if self.coarse and not self.is_scheme else 1
            read = np.arange(0, len(grid), stride)
        state, seen = today(self.model, len(z)), []
        for i, j in pairwise([0, *read]):
            before = state
            state = advance(self.model, before, grid[i : j + 1], z[:, i:j])
            if self.extreme and j > i:
                variance = self.model.log_variance(before, grid[i], grid[j] - grid[i])
                seen.append(self._extreme(before, state, variance, z[:, i, -1]))
            seen.append(state[:, : self.model.assets])
        return np.stack(seen, axis=1)

    def _extreme(
        self, start: Floats, end: Floats, variance: Floats, z: Floats
    ) -> Floats:
        """Return the high or low within a step, where the log price is a bridge."""
        side = self.extreme
        u = np.minimum(special.ndtr(z), _arguments.BELOW_ONE)
        rise = side * np.log(end[:, 0] / start[:, 0])
        top = processes.bridge_maximum_quantile(u, 0, rise, variance)
        return start[:, :1] * np.exp(side * top)[:, None]

    def discounted(self, prices: Floats) -> Floats:
        """Return what the contract pays on these prices, in today's money."""
        shown = prices if self.model.assets > 1 else prices[..., 0]
        paid = _calls.call("payoff", self.contract.pay, shown)
        return math.exp(-self.model.rate * self.contract.payment_time) * paid

    def payoff(self, z: Floats) -> Floats:
        """Return the discounted payoff."""
        return self.discounted(self.prices(z))
