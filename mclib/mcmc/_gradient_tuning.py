"""The warm-up of the gradient samplers (chapter 26).

It runs in windows. Within each the step is tuned by the acceptance rate, and after
each the units are changed so that the points and the gradients seen have the same
covariance, as they do under a standard normal. For a normal target that finds the
right units even before the chains have crossed it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mclib._types import Bools, Floats
from mclib.mcmc import _guards
from mclib.mcmc._landscape import Landscape, Point, Proposal
from mclib.mcmc._step_size import StepSize

_MOST_WINDOWS = 20
_MOST_CORRELATED = 200  # dimensions; beyond them a matrix costs more than it gains
_QUARTER_TURN = math.pi / 2  # the time in which a standard normal forgets its start


@dataclass(frozen=True)
class Sampler:
    """A way to propose, its best acceptance rate, and the steps in a tuning window."""

    propose: Callable[[Landscape, Point, Floats, float, np.random.Generator], Proposal]
    wanted_rate: float
    window: int

    def move(
        self,
        target: Landscape,
        here: Point,
        step: Floats,
        time: float,
        rng: np.random.Generator,
    ) -> tuple[Point, Bools, Proposal]:
        """Take one Metropolis-Hastings step with every chain."""
        proposal = self.propose(target, here, step, time, rng)
        there, log_u = proposal.point, -rng.standard_exponential(len(here.x))
        accept = log_u < proposal.log_ratio  # false for NaN
        after = Point(
            np.where(accept[:, None], there.x, here.x),
            np.where(accept, there.height, here.height),
            np.where(accept[:, None], there.slope, here.slope),
        )
        return after, accept, proposal


def warm_up(
    sampler: Sampler, target: Landscape, budget: int | None, rng: np.random.Generator
) -> tuple[Point, Floats, float, int]:
    """Return the chains, a step and a trajectory's time, and the moves spent."""
    here, (chains, d) = target.start, target.start.x.shape
    # Many chains learn in few moves.
    window = round(sampler.window * min(max(math.sqrt(16 / chains), 0.4), 2))
    windows = _MOST_WINDOWS
    if budget is not None:
        window = max(min(window, budget // 8), 5)
        windows = 3 * budget // 4 // window
    time, spent = 0.0, 0  # until the units are known, a trajectory is a single leap
    for number in range(windows):
        # Each chain has its own step, so that none is left stuck on a steep slope.
        steps = StepSize(np.full((chains, 1), d**-0.25), sampler.wanted_rate)
        path, _, fenced = _tune_step(sampler, target, here, steps, time, window, rng)
        target.inspect(path[-1], rng)
        x, heights, slopes = (np.array(part) for part in zip(*path))
        changes, spread = _better_units(x, None if fenced else slopes, number > 1)
        here, spent = path[-1], spent + window
        for change in changes:
            here = target.change_units(change, here)
        time = _QUARTER_TURN * spread
        climb = heights[window // 2 :].mean() - heights[: window // 2].mean()
        settled = number > 2 and climb**2 < d / chains and all(map(_slight, changes))
        if budget is None and settled:
            break
    if budget is None:
        _guards.refuse_climbing(climb, d)
    last = 2 * window if budget is None else budget - spent
    step = StepSize(d**-0.25, sampler.wanted_rate)
    path, time, _ = _tune_step(sampler, target, here, step, time, last, rng)
    return path[-1], step.value, time, spent + last


def _tune_step(
    sampler: Sampler,
    target: Landscape,
    here: Point,
    step: StepSize,
    time: float,
    n: int,
    rng: np.random.Generator,
) -> tuple[list[Point], float, bool]:
    """Move while tuning; return the path, the time, and if edges got in the way."""
    path, longest, exits = [here], time, [0.0]
    for _ in range(n):
        here, _, proposal = sampler.move(target, here, step.value, time, rng)
        chance = np.fmax(np.exp(np.minimum(proposal.log_ratio, 0)), 0)  # 0 for NaN
        # Leaving the support is no fault of leapfrog's. It shortens the time first,
        # and the step only when more than two proposals in five do it.
        left = ~(np.isfinite(proposal.point.height) | proposal.diverged)
        chance[left] = 1 - (1 - sampler.wanted_rate) / 0.4
        time = min(longest, time * math.exp(0.3 - left.mean()))
        step.update(chance[:, None] if step.value.ndim else chance.mean())
        path.append(here)
        exits.append(left.mean())
    return path, time, bool(np.mean(exits[n // 2 :]) > 0.1)


def _better_units(
    x: Floats, slopes: Floats | None, correlations: bool
) -> tuple[list[Floats], float]:
    """Return changes of units, and the target's greatest spread after them."""
    d = x.shape[2]
    x = _deviations(x)
    if slopes is None or not (slopes := _deviations(slopes)).any(axis=0).all():
        # The gradient knows nothing of an edge, or is constant: go by the points.
        return [np.clip(x.std(axis=0), 1e-2, 1e4)], 1.0
    scales = np.clip(np.sqrt(x.std(axis=0) / slopes.std(axis=0)), 1e-4, 1e4)
    changes, x, slopes = [scales], x / scales, slopes * scales
    tame = max(np.abs(x).max(), np.abs(slopes).max()) < 1e50  # no overflow below
    if correlations and tame and d <= _MOST_CORRELATED:
        of_x, of_slopes = x.T @ x, slopes.T @ slopes
        # The fewer the points, the nearer to no change this ridge keeps us.
        ridge = np.diag((d / len(x)) ** 2 * np.diag(of_x) + 1e-6 * of_x.max())
        root = _power(of_slopes + ridge, 1 / 2)
        inverse = np.linalg.inv(root)
        matrix = inverse @ _power(root @ (of_x + ridge) @ root, 1 / 2) @ inverse
        changes.append(_power(matrix, 1 / 2))
        x = x @ _power(matrix, -1 / 2)
    # Pure noise would have a largest singular value of sqrt(rows) + sqrt(columns).
    return changes, float(np.linalg.norm(x, 2) / (math.sqrt(len(x)) + math.sqrt(d)))


def _deviations(path: Floats) -> Floats:
    """Centre each chain on itself, which keeps the gap between two modes out."""
    shifted = path - path[0]  # so that a constant gives exactly zero
    deviations: Floats = shifted - shifted.mean(axis=0)
    return deviations.reshape(-1, path.shape[2])


def _power(matrix: Floats, exponent: float) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    result: Floats = axes * np.maximum(values, 1e-14 * values[-1]) ** exponent @ axes.T
    return result


def _slight(change: Floats) -> bool:
    factors = np.linalg.eigvalsh(change) if change.ndim == 2 else change
    return bool(factors.min() > 0.5 and factors.max() < 2)
