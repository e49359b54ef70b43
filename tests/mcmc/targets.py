"""Targets with gradients and known moments."""

import numpy as np

from mclib.course import datasets

_, EFFECTS, STDERRS = datasets.eight_schools()
# By quadrature over tau, with mu and the schools integrated out exactly.
MU, TAU, FIRST_SCHOOL = 4.396820713833002, 3.597705484097664, 6.2118842040562905


def gaussian(factor, centre=0):
    """Return logpdf and gradient of centre + factor @ z, and the map back to z."""
    inverse = np.linalg.inv(factor)
    whiten = lambda x: (x - centre) @ inverse.T
    logpdf = lambda x: -0.5 * (whiten(x) ** 2).sum(axis=1)
    return logpdf, lambda x: -whiten(x) @ inverse, whiten


def log_centred(x):
    mu, tau, theta = x[:, :1], np.exp(x[:, 1:2]), x[:, 2:]
    squares = ((theta - mu) / tau) ** 2 + ((EFFECTS - theta) / STDERRS) ** 2
    prior = -(mu**2) / 50 - 7 * np.log(tau) - np.log1p(tau**2 / 25)
    return prior[:, 0] - squares.sum(axis=1) / 2


def gradient_centred(x):
    mu, tau, theta = x[:, :1], np.exp(x[:, 1:2]), x[:, 2:]
    pull = (theta - mu) / tau**2
    return np.hstack(
        [
            pull.sum(axis=1, keepdims=True) - mu / 25,
            (pull**2 * tau**2).sum(axis=1, keepdims=True) - 9 + 50 / (25 + tau**2),
            (EFFECTS - theta) / STDERRS**2 - pull,
        ]
    )
