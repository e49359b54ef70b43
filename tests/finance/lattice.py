"""Bermudan prices by backward induction on a grid, sharing nothing with the library."""

import numpy as np
from scipy import signal, stats


def lattice_price(option, model, points=8001):
    """Integrate each step against the normal density, on a grid of log prices."""
    times, vol = option.times, model.vol
    drift = model.rate - model.dividend - vol**2 / 2
    spread = vol * np.sqrt(times[-1])
    offsets = np.linspace(-1, 1, points) * spread * (7 + spread)
    value = np.zeros(points)
    for t, step in zip(times[::-1], np.diff(times, prepend=0)[::-1], strict=True):
        prices = model.spot * np.exp(drift * t + offsets)
        sign = 1 if option.kind == "call" else -1
        value = np.maximum(
            value, np.exp(-model.rate * t) * sign * (prices - option.strike)
        )
        if step > 0:
            kernel = stats.norm.pdf(offsets, scale=vol * np.sqrt(step))
            value = signal.fftconvolve(value, kernel / kernel.sum(), mode="same")
    return value[points // 2]
