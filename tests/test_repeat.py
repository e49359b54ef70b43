"""A function of one draw, repeated by Python's own loop."""

import sys

import numpy as np
import pytest

import mclib
from tests.agreement import agrees


def ruin(rng):
    """From 3, with a fair coin: the chance of 0 before 10, and the game's length."""
    fortune, steps = 3, 0
    while 0 < fortune < 10:
        fortune += 1 if rng.random() < 0.5 else -1
        steps += 1
    return fortune == 0, steps


def test_a_tuple_gives_several_means_whoever_runs_the_blocks():
    result = mclib.estimate(mclib.repeat(ruin), 4000, rng=0)
    assert agrees(result, [0.7, 21]).all()
    assert not agrees(result, [0.6, 25]).any()
    assert result == mclib.estimate(mclib.repeat(ruin), 4000, rng=0, workers=3)


def test_it_is_an_ordinary_draw():
    draw = mclib.repeat(lambda rng: rng.random())
    assert np.array_equal(draw(5, 1), np.random.default_rng(1).random(5))


def test_truth_values_stay_an_event():
    with pytest.warns(mclib.ReliabilityWarning, match="hit the event"):
        mclib.estimate(mclib.repeat(lambda rng: rng.random() < 2), 100)


@pytest.mark.parametrize(
    ("one", "words"),
    [
        (lambda rng: 1 if rng.random() < 0.5 else None, "returned None"),
        (lambda rng: [1] * rng.integers(1, 3), "equally many"),
        (lambda rng: "heads", "real numbers"),
        (lambda size, rng: 1, r"one must take .*\(rng\)"),
    ],
)
def test_mistakes_are_explained(one, words):
    with pytest.raises((TypeError, ValueError), match=words):
        mclib.estimate(mclib.repeat(one), 100, rng=0)


def test_a_function_of_one_draw_is_pointed_to_repeat():
    with pytest.raises(TypeError, match=r"mclib\.repeat"):
        mclib.estimate(ruin)


def test_without_numba_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    for name in ("compiler", "compiled"):
        monkeypatch.delitem(sys.modules, f"mclib._engine.{name}", raising=False)
        monkeypatch.delattr(mclib._engine, name, raising=False)
    with pytest.raises(ImportError, match=r"mclib\[jit\]"):
        mclib.estimate(mclib.repeat(ruin, jit=True))
    with pytest.raises(ImportError, match=r"mclib\[jit\]"):
        mclib.integrate(lambda x: x, 0, 1, jit=True)
