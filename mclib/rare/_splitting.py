"""Splitting: a rare event as a ladder of likely ones (chapter 29)."""

import math
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np

from mclib._engine import Estimate, Options, stream
from mclib._types import Floats, Function, Ints
from mclib.rare._event import Event, finish, start

SHARE = 0.5  # of the particles pass each level
MOVES = 2  # Metropolis steps that the copies take at each level
ACCEPTANCE = 0.4  # the rate to which the pilot tunes those steps
PATIENCE = 300  # further steps that the pilot takes before it calls a score flat
MOST_LEVELS = 400  # enough for a probability of 1e-120


class Ladder(NamedTuple):
    """The levels below the threshold, and the size of a step above each."""

    levels: list[float]
    steps: list[float]


def splitting(
    score: Function,
    d: int,
    threshold: float,
    n: float | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate P(score(Z) > threshold) by splitting, or subset simulation.

    Particles that pass a level are copied and shaken, and the shares that pass are
    multiplied. A pilot chooses the levels and steps. The estimate comes from fresh
    particles and is unbiased. It suits any shape of event and high dimensions.

    Parameters
    ----------
    score : callable
        Maps standard normals, shape (m, d), to m numbers. It should rise steadily
        towards every part of the event, and at a like rate: in a maximum over several
        ways to fail, divide each margin by its own standard deviation.
    d : int
        The dimension, up to 50,000.
    threshold : float
        The score that the event exceeds.
    n : int, optional
        The most evaluations of `score`, the pilot's included; 1,000,000 if there is
        no tolerance either. That gives a probability of 1e-9 to about 5%.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        ``details["levels"]`` is the ladder, and ``details["pilot"]`` its cost. Copies
        are dependent, so the error bar treats each first particle, with all its
        descendants, as one draw.

    Raises
    ------
    ValueError
        If the score is NaN, is tied on all particles, or never reaches the threshold.

    Warns
    -----
    ReliabilityWarning
        If ties make a level steep, or few families reach the event. No warning can
        tell of a part of the event towards which the score does not rise.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import rare
    >>> p = rare.splitting(lambda z: z.sum(axis=1) / 3, 9, 6, rng=0)
    >>> round(np.log10(p.value))
    -9
    """
    event = Event.checked(score, d, threshold)
    run, budget = start(n, options)
    with run:
        size = min(max(budget // 1000, 64), 500)
        ladder, spent, ties = _pilot(event, size, budget // 2, stream(run.seed()))
        return finish(
            run,
            partial(_families, event, ladder),
            event.d,
            cost=1 + MOVES * len(ladder.levels),
            spent=spent,
            details={"levels": np.array([*ladder.levels, event.threshold])},
            doubts=lambda mean: ties,
        )


def _families(
    event: Event, ladder: Ladder, size: int, rng: np.random.Generator
) -> Floats:
    """Climb the ladder, and return each first particle's share of the estimate."""
    z = rng.standard_normal((size, event.d))
    scores, family, chance = event.score(z), np.arange(size), 1.0
    for level, step in zip(*ladder, strict=True):
        passed = np.flatnonzero(scores > level)
        if len(passed) == 0:
            return np.zeros(size)
        chance *= len(passed) / size
        copies = _copies(passed, size, rng)
        z, scores, family = z[copies], scores[copies], family[copies]
        for _ in range(MOVES):
            _move(event, z, scores, level, step, rng)
    arrivals = np.bincount(family[scores > event.threshold], minlength=size)
    return chance * arrivals.astype(np.float64)


def _copies(passed: Ints, size: int, rng: np.random.Generator) -> Ints:
    """Share `size` places evenly among the survivors, and the odd ones by lot."""
    return np.resize(rng.permutation(passed), size)


def _move(
    event: Event,
    z: Floats,
    scores: Floats,
    level: float,
    step: float,
    rng: np.random.Generator,
) -> float:
    """Take a step that keeps the law of Z above `level`; return the share accepted."""
    proposal = math.sqrt(1 - step**2) * z + step * rng.standard_normal(z.shape)
    proposed = event.score(proposal)
    accept = proposed > level
    z[accept], scores[accept] = proposal[accept], proposed[accept]
    return float(accept.mean())


def _pilot(
    event: Event, size: int, budget: int, rng: np.random.Generator
) -> tuple[Ladder, int, tuple[str, ...]]:
    """Climb once, placing the levels; also return the cost, and a warning of ties."""
    z = rng.standard_normal((size, event.d))
    scores, step, ladder, spent = event.score(z), 0.8, Ladder([], []), size
    ties: tuple[str, ...] = ()
    while (level := event.next_level(scores, SHARE)) < event.threshold:
        ladder.levels.append(level)
        if len(ladder.levels) > MOST_LEVELS or spent + MOVES * size > budget:
            raise event.out_of_reach(ladder.levels, "allow more evaluations")
        passed = np.flatnonzero(scores > level)
        if len(passed) < SHARE * size / 8 and not ties:
            ties = (
                f"score has ties: {np.sum(scores == level)} of {size} pilot particles "
                f"stood at {level:.6g} and only {len(passed)} above; a score without "
                "flat parts would give a steadier estimate",
            )
        copies = _copies(passed, size, rng)
        z, scores = z[copies], scores[copies]
        for moves in range(1, MOVES + PATIENCE + 1):
            accepted = _move(event, z, scores, level, step, rng)
            step, spent = min(step * math.exp(accepted - ACCEPTANCE), 1.0), spent + size
            # Copies of a few survivors can all share one value of a count by chance.
            tied = scores.min() == scores.max() <= event.threshold
            if moves >= MOVES and (not tied or spent + size > budget):
                break
        ladder.steps.append(step)
    return ladder, spent, ties
