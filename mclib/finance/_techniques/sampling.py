"""Four ways to average a payoff over paths (chapters 13 and 20)."""

from functools import partial
from typing import Unpack

import numpy as np
from scipy import special

from mclib import processes, qmc, variance
from mclib._engine import Estimate, Options, estimate
from mclib._types import Floats
from mclib.finance._techniques.checks import check_steps
from mclib.finance._techniques.general import PathPayoff, normals, sample


def average(
    f: PathPayoff, method: str, n: float | None, **options: Unpack[Options]
) -> Estimate:
    """Estimate the mean payoff by "plain", "antithetic", "control" or "qmc"."""
    options.setdefault("width", d := f.dimension)
    if method == "antithetic":
        draw = partial(normals, d)
        return variance.antithetic(f.payoff, draw, n, mirror=np.negative, **options)
    if method == "control":
        means = np.zeros(2 * f.model.assets)
        return variance.control_variates(partial(_controlled, f), means, n, **options)
    if method == "qmc":
        check_steps(len(f.grid) - 1, 4096, 'method="qmc"')
        points = processes.construction(f.grid[1:], "bridge")
        bridge = np.diff(points, axis=0, prepend=0) / np.sqrt(np.diff(f.grid))[:, None]
        return qmc.estimate(partial(_on_cube, f, bridge), d, n, **options)
    return estimate(partial(sample, f.payoff, d), n, **options)


def _controlled(
    f: PathPayoff, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw payoffs, and each asset's last and average price less their means."""
    prices = f.prices(normals(f.dimension, size, rng))
    dates = f.grid if f.contract.times is None else np.asarray(f.contract.times)
    on_dates = prices[:, ::2] if f.extreme else prices
    excess = on_dates - np.asarray(f.model.forward(dates))
    return f.discounted(prices), np.hstack([excess[:, -1], excess.mean(axis=1)])


def _on_cube(f: PathPayoff, bridge: Floats, u: Floats) -> Floats:
    """Let the first coordinates fix the path's end, and later ones its midpoints."""
    z = np.tensordot(special.ndtri(u).reshape(len(u), *f.shape), bridge, (1, 1))
    return f.payoff(z.transpose(0, 2, 1))
