"""mclib with jit=True, on the same loops as plain_loop.c."""

import math

import numpy as np

import mclib
from benchmarks.problems import Floats


def _bowl(x: float) -> float:
    return 4 / (1 + x * x)


def _oscillatory(x: Floats) -> float:
    phase = 1.0
    for j in range(1, 11):
        phase += j * 0.1 * x[j - 1]
    return math.cos(phase)


def _ruined(rng: np.random.Generator) -> bool:
    chips = 10
    while 0 < chips < 20:
        chips += 1 if rng.random() < 18 / 38 else -1
    return chips == 0


def mean(n: int, seed: int, cores: int) -> float:
    return mclib.integrate(_bowl, 0, 1, n, jit=True, rng=seed, workers=cores).value


def genz(n: int, seed: int, cores: int) -> float:
    cube = [0] * 10, [1] * 10
    return mclib.integrate(
        _oscillatory, *cube, n, jit=True, rng=seed, workers=cores
    ).value


def ruin(n: int, seed: int, cores: int) -> float:
    draw = mclib.repeat(_ruined, jit=True)
    return mclib.estimate(draw, n, rng=seed, workers=cores).value
