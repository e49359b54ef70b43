"""The eight schools (Rubin 1981), non-centred: x is mu, log tau and eight scores."""

import numpy as np

from benchmarks.problems import Floats

EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
STDERRS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
TAU_MEAN, TAU_SD = 3.597705484097664, 3.2199584146627656  # by quadrature
_PRECISIONS = STDERRS**-2


def logpdf(x: Floats) -> Floats:
    mu, tau, z = x[:, 0], np.exp(x[:, 1]), x[:, 2:]
    misfit = EFFECTS - mu[:, None] - tau[:, None] * z
    squares = misfit**2 @ _PRECISIONS + np.einsum("ij,ij->i", z, z)
    return x[:, 1] - np.log1p(tau**2 / 25) - mu**2 / 50 - squares / 2


def gradient(x: Floats) -> Floats:
    mu, tau, z = x[:, 0], np.exp(x[:, 1]), x[:, 2:]
    pull = (EFFECTS - mu[:, None] - tau[:, None] * z) * _PRECISIONS
    slope = np.empty_like(x)
    slope[:, 0] = np.einsum("ij->i", pull) - mu / 25
    slope[:, 1] = tau * np.einsum("ij,ij->i", pull, z) - 1 + 50 / (25 + tau**2)
    slope[:, 2:] = tau[:, None] * pull - z
    return slope


def parameters(draws: Floats) -> Floats:
    """Return each draw's eight effects, mu and tau."""
    mu, tau = draws[..., :1], np.exp(draws[..., 1:2])
    return np.concatenate([mu + tau * draws[..., 2:], mu, tau], axis=-1)
