"""Finite differences with common random numbers (chapter 23)."""

from dataclasses import replace

import numpy as np

from mclib._types import Floats
from mclib.finance._techniques.general import PathPayoff

PARAMETERS = {"delta": "spot", "gamma": "spot", "vega": "vol"}


def difference(name: str, f: PathPayoff, bumps: Floats, z: Floats) -> Floats:
    """Return a central difference on each row of normals: a column for each asset."""
    parameter, columns = PARAMETERS[name], []
    here = np.asarray(getattr(f.model, parameter), dtype=float)
    middle = f.payoff(z) if name == "gamma" else 0.0
    for bump, move in zip(bumps, np.diag(bumps), strict=True):
        up, down = (
            replace(f, model=f.model.changed(parameter, value)).payoff(z)
            for value in (
                here + move.reshape(here.shape),
                here - move.reshape(here.shape),
            )
        )
        if name == "gamma":
            bend = up - 2 * middle + down
            bend[abs(bend) < 1e-7 * abs(up - down)] = 0  # a straight payoff's rounding
            columns.append(bend / bump / bump)
        else:
            columns.append((up - down) / (2 * bump))
    return np.column_stack(columns) if len(bumps) > 1 else columns[0]
