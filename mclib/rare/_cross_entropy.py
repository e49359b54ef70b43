"""The cross-entropy method: importance sampling that learns a proposal (chapter 29)."""

import math
from functools import partial
from typing import Unpack

import numpy as np

from mclib._engine import ENOUGH, Estimate, Options, stream
from mclib._types import Floats, Function
from mclib.rare._event import Event, finish, start
from mclib.rare._mixture import Mixture, fit

ELITE = 0.1  # the share of a stage's points to which the next proposal is fitted
MOST_STAGES = 40  # enough for any probability that a float can hold


def cross_entropy(
    score: Function,
    d: int,
    threshold: float,
    n: float | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate P(score(Z) > threshold) by importance sampling from a learnt proposal.

    Each stage of a pilot fits a mixture of normals to its highest-scoring points.
    The last mixture is frozen, and the estimate comes from fresh draws, so it is
    unbiased. It is far more accurate than `splitting` if the event has up to a
    dozen broad regions, and `n` is a thousand times `d` or more. With more regions,
    such as a drought that may strike in any year, it warns: use `splitting`.

    Parameters
    ----------
    score : callable
        Maps standard normals, shape (m, d), to m numbers. It should rise steadily
        towards every part of the event.
    d : int
        The dimension, up to 50,000.
    threshold : float
        The score that the event exceeds.
    n : int, optional
        Evaluations of `score`, the pilot's included; 1,000,000 if there is no
        tolerance either.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        `details` holds the pilot's ``"levels"`` and its cost, ``"pilot"``, and the
        ``"shares"``, ``"means"`` and ``"sds"`` of the mixture. The means show how the
        event happens; the first part is a wide one that guards against oversights.

    Raises
    ------
    ValueError
        If the score is NaN, is tied on all points, or never reaches the threshold.

    Warns
    -----
    ReliabilityWarning
        If the weights collapse onto a few draws, or have a heavy tail. No warning can
        tell of a region that no draw reached, so compare with `splitting`.

    Examples
    --------
    Four regions, one in each quadrant:

    >>> from mclib import rare
    >>> p = rare.cross_entropy(lambda z: abs(z[:, 0] * z[:, 1]), 2, 12.5, rng=0)
    >>> print(f"{p:.0e}")
    8e-07
    """
    event = Event.checked(score, d, threshold)
    run, budget = start(n, options)
    with run:
        size = min(max(budget // 20, 200), max(5000, 800 * event.d), 2**24 // event.d)
        stages = min(int(0.8 * budget) // size, MOST_STAGES)
        proposal, levels = _pilot(event, size, stages, stream(run.seed()))
        return finish(
            run,
            partial(_weighted_hits, event, proposal),
            event.d,
            cost=1,
            spent=size * len(levels),
            details={"levels": np.array(levels), **proposal._asdict()},
            doubts=_collapse,
        )


def _pilot(
    event: Event, size: int, stages: int, rng: np.random.Generator
) -> tuple[Mixture, list[float]]:
    """Raise the level to the threshold, refitting the proposal at each stage."""
    proposal = Mixture(np.ones(1), np.zeros((1, event.d)), np.ones(1))
    levels: list[float] = []
    # The second stage at the threshold has many more hits to learn from.
    while levels.count(event.threshold) < 2 and len(levels) < stages:
        z = proposal.draw(size, rng)
        scores = event.score(z)
        levels.append(event.next_level(scores, ELITE))
        elite = z[scores > levels[-1]]
        log_weights = -proposal.compare(elite)[0]
        weights = np.exp(log_weights - log_weights.max())
        # One huge weight would drag the whole fit onto its point. Capping it costs
        # the estimate nothing, since any proposal leaves that unbiased.
        weights = np.minimum(weights, weights.mean() * math.sqrt(len(weights)))
        proposal = fit(elite, weights / weights.sum(), rng)
    if event.threshold not in levels:
        advice = (
            "allow more evaluations, or use splitting, which can enter thin regions"
        )
        raise event.out_of_reach(levels, advice)
    return proposal, levels


def _weighted_hits(
    event: Event, proposal: Mixture, size: int, rng: np.random.Generator
) -> Floats:
    z = proposal.draw(size, rng)
    hit = event.score(z) > event.threshold
    values = np.zeros(size)
    values[hit] = np.exp(-proposal.compare(z[hit])[0])
    return values


def _collapse(mean: Estimate) -> tuple[str, ...]:
    """Warn if the effective number of weighted hits is small."""
    effective = 1 / ((mean.stderr / mean.value) ** 2 + 1 / mean.n) if mean.value else 0
    if effective >= 4 * ENOUGH:
        return ()
    return (
        f"the weights have collapsed: {mean.n:,} draws are worth about {effective:.0f} "
        "hits; allow more evaluations, or use splitting",
    )
