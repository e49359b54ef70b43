"""Finite differences with common random numbers (chapter 23)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mclib import _arguments
from mclib._engine import Estimate, Options, Problem, solve
from mclib._types import Floats
from mclib.finance._models import Model
from mclib.finance._techniques.bias import measure_bias
from mclib.finance._techniques.general import PathPayoff, sample, today

PARAMETERS = {"delta": "spot", "gamma": "spot", "vega": "vol"}
# The default bumps are wide, because a payoff may jump.
FRACTIONS = {"delta": 0.08, "gamma": 0.2, "vega": 0.06}


def difference(name: str, f: PathPayoff, sizes: Floats, z: Floats) -> Floats:
    """Return a central difference on each row of normals: a column for each asset."""
    parameter, columns = PARAMETERS[name], []
    here = np.asarray(getattr(f.model, parameter), dtype=float)
    middle = f.payoff(z) if name == "gamma" else 0.0
    for bump, row in zip(sizes, np.diag(sizes), strict=True):
        move = row.reshape(here.shape)
        up = replace(f, model=f.model.changed(parameter, here + move)).payoff(z)
        down = replace(f, model=f.model.changed(parameter, here - move)).payoff(z)
        if name == "gamma":
            bend = up - 2 * middle + down
            bend[abs(bend) < 1e-7 * abs(up - down)] = 0  # a straight payoff's rounding
            columns.append(bend / bump / bump)
        else:
            columns.append((up - down) / (2 * bump))
    return np.column_stack(columns) if len(sizes) > 1 else columns[0]


def by_differences(
    name: str, f: PathPayoff, bump: float | None, n: float | None, options: Options
) -> Estimate:
    """Average the differences, and then measure the bias of the bump and the steps."""
    dt = f.grid[-1] / 16
    spread = math.sqrt(16 * f.model.log_variance(today(f.model, 1), 0, dt)[0])
    sizes = bumps(name, f.model, bump, FRACTIONS[name], spread)
    fine, cost = partial(difference, name, f, sizes), 2 * len(sizes) + (name == "gamma")
    options.setdefault("width", max(f.dimension, 1))
    result = solve(Problem(partial(sample, fine, f.dimension), cost=cost), n, **options)
    used = sizes if len(sizes) > 1 else float(sizes[0])
    result = replace(result, details={"method": "finite-difference", "bump": used})
    if bump is not None and not f.is_biased:  # that bump's difference was asked for
        return result
    wider = sizes * (math.sqrt(2) if bump is None else 1)  # which doubles its bias
    coarse = partial(difference, name, replace(f, coarse=True), wider)
    return measure_bias(fine, coarse, f, result, options, cost)[0]


def bumps(
    name: str, model: Model, bump: float | None, fraction: float, spread: float
) -> Floats:
    """Return how far to move each asset's parameter.

    The default is a `fraction` of the volatility, or of the spot times its `spread`.
    """
    parameter = PARAMETERS[name]
    if not hasattr(model, parameter):
        raise ValueError(f"{name} needs a model with a parameter called {parameter!r}")
    values = np.ravel(_arguments.floats(parameter, getattr(model, parameter), above=0))
    # Much below the lower limit, a difference is mostly rounding error.
    least = values * (1e-6 if name == "gamma" else 1e-10)
    if bump is not None:
        bump = _arguments.real("bump", bump, above=least.max(), below=values.min())
        return np.full_like(values, bump)
    moves = fraction * values * (1 if name == "vega" else min(1, spread))
    if (moves <= least).any():
        raise ValueError(
            f"vol * sqrt(maturity) is too small, about {spread:.2g}, for a finite "
            "difference to survive rounding; give a bump, or use method='pathwise'"
        )
    return moves
