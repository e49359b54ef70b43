"""Options on a sum of lognormal terms: European, Asian, basket (chapters 13 and 20).

With z a vector of independent standard normals, the sum is

    X = sum over i of  means[i] * exp(loadings[i] @ z - |loadings[i]|^2 / 2).

Rotating z changes nothing in law, so it is rotated until its first coordinate drives
the geometric average of the terms and the others are the principal components of what
remains. X then rises with the first coordinate, which can be integrated out exactly.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from mclib._types import Floats
from mclib.finance._shortcuts.formulas import black
from mclib.finance._shortcuts.leading_normal import REACH, LeadingNormal


class LognormalSum(LeadingNormal):
    """A call (`sign` 1) or put (-1) on X, with `loadings` already rotated."""

    def __init__(
        self, sign: int, strike: float, means: Floats, loadings: Floats
    ) -> None:
        self.sign, self.strike, self.means = sign, strike, means
        # Copies, not views: pickling would change a view's layout, and so the rounding.
        self.loadings, self.slopes = loadings.copy(), loadings[:, 0].copy()
        self.centres = -(loadings**2).sum(axis=1) / 2
        self.dimension = loadings.shape[1]
        # Integrating out the only normal would be a formula, not a simulation.
        rising = self.dimension > 1 and (means * self.slopes >= 0).all()
        self.conditional_dimension = self.dimension - int(rising)
        self.conditional_is_of_first = self.dimension == 1
        self.control_mean = total = float(means.sum())
        self.shares = None
        if self.dimension > 1 and (means > 0).all():
            self.shares = means / total
            sd = np.linalg.norm(self.shares @ loadings)
            mean = total * np.exp(self.shares @ self.centres + sd**2 / 2)
            self.control_mean = float(black(sign, mean, strike, sd))
        # Past a log variance of 1/2, a lognormal control adds more noise than it takes.
        # Where terms are negative, though, the put is unbounded as well.
        tame = (loadings[:, 1:] ** 2).sum(axis=1).max() <= 0.5 or (means < 0).any()
        self.prefers_put = self.dimension > 1 and not (rising and tame)
        self.deltas = np.zeros_like(means)
        if rising and not self.prefers_put:
            root = self.exercise_point(np.exp(self.centres)[:, None])
            self.deltas = sign * means * special.ndtr(sign * (self.slopes - root))

    def total(self, z: Floats) -> Floats:
        """Return X."""
        return np.asarray(np.exp(z @ self.loadings.T + self.centres) @ self.means)

    def pays(self, x: Floats) -> Floats:
        """Return the payoff when the sum is `x`."""
        return np.maximum(self.sign * (x - self.strike), 0.0)

    def payoff(self, z: Floats) -> Floats:
        """Return the payoff on X."""
        return self.pays(self.total(z))

    def control(self, z: Floats) -> Floats:
        """Return the payoff on the geometric average if there is one, or else X."""
        if self.shares is None:
            return self.total(z)
        log = z @ (self.shares @ self.loadings) + self.shares @ self.centres
        return self.pays(self.means.sum() * np.exp(log))

    def profile(self, first: Floats) -> Floats:
        """Return the payoff on the mean of X given the first normal."""
        logs = np.outer(first, self.slopes) - self.slopes**2 / 2
        return self.pays(np.exp(logs) @ self.means)

    def conditional(self, z: Floats) -> Floats:
        """Return the payoff preintegrated over the first normal, where it can be."""
        return self._preintegrated(z, np.zeros_like(self.means))

    def conditional_with_controls(self, z: Floats) -> Floats:
        """Return it with each term's conditional mean as a control.

        The coefficients are the derivatives at the origin. With them a call and a put
        differ by a constant, so parity has nothing left to give.
        """
        return self._preintegrated(z, self.deltas)

    def _preintegrated(self, z: Floats, deltas: Floats) -> Floats:
        if self.conditional_dimension == self.dimension:
            return self.payoff(z)
        terms = np.exp(self.loadings[:, 1:] @ z.T + self.centres[:, None])
        root, growth = self.exercise_point(terms), np.exp(self.slopes**2 / 2)
        controls = (deltas * growth) @ terms - deltas.sum()
        terms *= special.ndtr(self.sign * (self.slopes[:, None] - root))
        cash = self.strike * special.ndtr(-self.sign * root)
        values: Floats = self.sign * ((self.means * growth) @ terms - cash) - controls
        return values

    def exercise_point(self, terms: Floats) -> Floats:
        """Return, by columns, the t at which ``means * exp(slopes * t) @ terms`` is K.

        Newton's method runs on log(long side / short side), which is nearly straight,
        inside a bracket. The price is stationary in t, so an error of 1e-8 here is one
        of 1e-16 there.
        """
        long, short = np.maximum(self.means, 0), np.maximum(-self.means, 0)
        sides = np.array([long, short, long * self.slopes, short * self.slopes])
        cash = np.maximum(self.strike * np.array([[-1], [1], [0], [0]]), 0)
        root = np.zeros(terms.shape[1])
        low, high, moved = root - REACH, root + REACH, terms
        for _ in range(100):
            up, down, up_slope, down_slope = sides @ moved + cash
            low, high = np.where(up < down, root, low), np.where(up > down, root, high)
            with np.errstate(all="ignore"):
                guess = root - np.log(up / down) / (up_slope / up - down_slope / down)
            guess = np.where((low <= guess) & (guess <= high), guess, (low + high) / 2)
            step, root = np.abs(guess - root).max(), guess
            if step < 1e-4:
                break
            moved = terms * np.exp(np.outer(self.slopes, root))
        return root


def rotated(means: Floats, loadings: Floats) -> Floats:
    """Return loadings of the same law, the most influential directions first."""
    scale = np.abs(loadings).max()
    signed = np.sign(means)[:, None] * loadings
    direction = np.abs(means) / np.abs(means).sum() @ signed
    if (signed @ direction < 0).any():
        from scipy.optimize import nnls

        # The nearest direction along which no term pulls the sum down.
        direction = direction + nnls(signed.T, -direction)[0] @ signed
    length = np.linalg.norm(direction)
    if length < 1e-8 * scale:
        return _principal(means, loadings, scale)
    slopes = loadings @ direction / length
    rest = _principal(means, loadings - np.outer(slopes, direction / length), scale)
    return np.column_stack([np.where(abs(slopes) < 1e-12 * scale, 0, slopes), rest])


def _principal(means: Floats, loadings: Floats, scale: float) -> Floats:
    weights = np.sqrt(np.abs(means / np.abs(means).max()))[:, None]
    axes = np.linalg.svd(weights * loadings, full_matrices=False)[2]
    components = loadings @ axes.T
    return np.asarray(components[:, np.abs(components).max(axis=0) > 1e-7 * scale])


class Extrapolated(LeadingNormal):
    """Romberg's combination of one path's averages on grids of N, N/2 and N/4 steps.

    The trapezoid rule's bias is a series in 1/N^2, and the weights cancel its first
    two terms.
    """

    weights = np.array([64, -20, 1]) / 45

    def __init__(self, grids: Sequence[LognormalSum], bias: float) -> None:
        self.grids, self.bias = grids, bias
        self.dimension, self.conditional_dimension = (
            grids[0].dimension,
            grids[0].conditional_dimension,
        )
        self.prefers_put = grids[0].prefers_put
        self.control_mean = float(self.weights @ [grid.control_mean for grid in grids])

    def _combined(
        self, f: Callable[[LognormalSum, Floats], Floats], z: Floats
    ) -> Floats:
        values: Floats = self.weights @ np.array([f(grid, z) for grid in self.grids])
        return values

    def payoff(self, z: Floats) -> Floats:
        """Return the combined payoffs."""
        return self._combined(LognormalSum.payoff, z)

    def conditional(self, z: Floats) -> Floats:
        """Return the combined preintegrated payoffs."""
        return self._combined(LognormalSum.conditional, z)

    def conditional_with_controls(self, z: Floats) -> Floats:
        """Return the same with their controls."""
        return self._combined(LognormalSum.conditional_with_controls, z)

    def control(self, z: Floats) -> Floats:
        """Return the combined controls."""
        return self._combined(LognormalSum.control, z)

    def profile(self, first: Floats) -> Floats:
        """Return the profile on the finest grid."""
        return self.grids[0].profile(first)
