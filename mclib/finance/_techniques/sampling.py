"""Four ways to average a function of standard normals (chapters 13 and 20)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
from scipy import special

from mclib import qmc, variance
from mclib._engine import Estimate, Options, Problem, Run, Tally, estimate
from mclib._types import Floats

OfNormals = Callable[[Floats], Floats]


class Integrand(NamedTuple):
    """A discounted payoff as a function of rows of independent standard normals."""

    payoff: OfNormals
    dimension: int
    with_controls: Callable[[Floats], tuple[Floats, Floats]]
    control_means: Floats | float
    by_importance: OfNormals = np.asarray  # rotates them so that the first matter most


def average(
    f: Integrand, method: str, n: float | None, **options: Unpack[Options]
) -> Estimate:
    """Estimate the mean payoff by "plain", "antithetic", "control" or "qmc"."""
    options.setdefault("width", d := f.dimension)
    if method == "antithetic":
        draw = partial(normals, d)
        return variance.antithetic(f.payoff, draw, n, mirror=np.negative, **options)
    if method == "control":
        pairs = partial(_with_controls, f)
        return variance.control_variates(pairs, f.control_means, n, **options)
    if method == "qmc":
        return qmc.estimate(partial(_on_cube, f), d, n, **options)
    return estimate(partial(sample, f.payoff, d), n, **options)


def normals(d: int, size: int, rng: np.random.Generator) -> Floats:
    """Draw `size` rows of `d` standard normals."""
    return rng.standard_normal((size, d))


def sample(f: OfNormals, d: int, size: int, rng: np.random.Generator) -> Floats:
    """Draw `size` values of a function of `d` standard normals."""
    return f(normals(d, size, rng))


def _with_controls(
    f: Integrand, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    return f.with_controls(normals(f.dimension, size, rng))


def _on_cube(f: Integrand, u: Floats) -> Floats:
    return f.payoff(f.by_importance(special.ndtri(u)))


def measure_bias(
    fine: OfNormals,
    coarse: OfNormals,
    d: int,
    result: Estimate,
    options: Options,
    cost: int = 1,
) -> tuple[Estimate, float]:
    """Record the bias of `fine`, and return the standard error of that measurement.

    A bias that at least doubles with the step is at most the mean of ``coarse - fine``.
    A pilot run, a quarter as long as the main one, estimates that on common normals.
    """
    pilot: Options = {**options, "atol": None, "rtol": None}
    with Run(max(result.n // (4 * cost), 1024), **pilot) as run:
        run.so_far = lambda: result  # for Ctrl-C
        tally = Tally(Problem(partial(sample, partial(_gap, fine, coarse), d)), d)
        tally.extend(run, run.n or 0)
    gap = tally.estimate()
    size, noise = np.abs(gap.value), gap.stderr * (gap.value != 0)
    bias = float(np.max(size + 2 * noise))
    result = replace(result, details={**result.details, "bias": bias})
    if np.any(size - 4 * noise > result.stderr / 4):
        result = result.with_warning(
            f"the time step or bump may bias the value by as much as {bias:.2g}, which "
            "the error bar does not include; ask for more steps, or a smaller bump"
        )
    return result, float(np.max(noise))


def _gap(fine: OfNormals, coarse: OfNormals, z: Floats) -> Floats:
    return coarse(z) - fine(z)


def widened(result: Estimate, least: float, run: Run, reason: str) -> Estimate:
    """Widen an error bar to `least`, and warn if that undoes a tolerance."""
    if least <= result.stderr:
        return result
    result = replace(result, stderr=least)
    allowed = max(run.atol, run.rtol * abs(result.value))
    if run.n or result.half_width(run.level) <= allowed:
        return result
    return result.with_warning(
        f"the tolerance was not met: {reason}, which widens the error bar; "
        'use method="auto"'
    )
