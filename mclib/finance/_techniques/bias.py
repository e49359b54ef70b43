"""Errors that the scatter of a sample does not show: time steps, bumps and tails."""

from dataclasses import replace
from functools import partial

import numpy as np

from mclib._engine import Estimate, Options, Problem, Run, Tally
from mclib._types import Floats
from mclib.finance._techniques.general import OfNormals, PathPayoff, sample


def measure_bias(
    fine: OfNormals,
    coarse: OfNormals,
    f: PathPayoff,
    result: Estimate,
    options: Options,
    cost: int = 1,
) -> tuple[Estimate, float]:
    """Record the bias of `fine`, and return the standard error of that measurement.

    Doubling the step multiplies the bias by ``2**f.order`` or more, so the mean of
    ``coarse - fine`` limits it. A pilot run, a quarter as long as the main one,
    estimates that mean on common normals.
    """
    d = f.dimension
    pilot: Options = {**options, "atol": None, "rtol": None}
    with Run(max(result.n // (4 * cost), 1024), **pilot) as run:
        run.so_far = lambda: result  # for Ctrl-C
        tally = Tally(Problem(partial(sample, partial(_gap, fine, coarse), d)), d)
        tally.extend(run, run.n or 0)
    gap = tally.estimate().scaled(1 / (2**f.order - 1))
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
