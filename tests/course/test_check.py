"""Whatever a reader hands in, `check` answers with something to act on."""

import math
import sys

import numpy as np
import pytest
from scipy import stats

from mclib import Estimate
from mclib.course import check, grading


def sampler(size, rng):
    return rng.random(size)


def starter(size, rng):
    """Return uniforms."""
    raise NotImplementedError


def grade_sampler(answer, rng):
    grading.require_law(grading.as_array(answer(5000, rng), 5000), stats.uniform())


def grade_parts(answer, rng):
    draw, mean = answer["draw"], answer["mean"]
    grade_sampler(draw, rng)
    grading.require(isinstance(mean, float), "the mean should be a float")
    grading.require_close(mean, 0.5, "the mean", hint="Integrate x.")


@pytest.fixture(autouse=True)
def graders(monkeypatch):
    for label, judge in [
        ("ex-sampler", grade_sampler),
        ("ex-parts", grade_parts),
        ("ex-careless", lambda f, rng: f(3, rng)[5]),
    ]:
        monkeypatch.setitem(grading.GRADERS, label, {})
        grading.grader(label)(judge)


@pytest.mark.parametrize(
    ("label", "answer", "expected"),
    [
        ("ex-sampler", sampler, "✓ correct"),
        ("ex-sampler", lambda size, rng: list(rng.random(size)), "✓ correct"),
        (
            "ex-sampler",
            lambda n, rng: np.fmin(rng.random(n), np.ones(n) / 0),
            "✓ correct",
        ),
        ("ex-sampler", ..., "○ not attempted yet"),
        ("ex-sampler", starter, "○ not attempted yet"),
        ("ex-sampler", lambda size, rng: ..., "○ not attempted yet"),
        ("ex-sampler", lambda size, rng: starter(size, rng), "○ not attempted yet"),
        (
            "ex-sampler",
            lambda size, rng: rng.random(size) ** 2,
            "✗ the law of your draws",
        ),
        ("ex-sampler", lambda size, rng: rng.random(), "✗ shape (5000,), not 0."),
        ("ex-sampler", lambda size, rng: None, "✗ return statement"),
        ("ex-sampler", lambda size, rng: "0.5", "✗ should be numeric"),
        ("ex-sampler", lambda size, rng: np.full(size, np.nan), "✗ NaN"),
        (
            "ex-sampler",
            lambda size, rng: math.log(0),
            "✗ (5000, rng) raised ValueError",
        ),
        ("ex-sampler", lambda n, rng: math.log(rng.random(n)), "✗ use np.log"),
        ("ex-sampler", lambda n, rng: max(rng.random(n), 0), "✗ np.maximum"),
        ("ex-sampler", lambda n, rng: np.full(n, rng.random()), "✗ all equal"),
        ("ex-sampler", lambda n, rng: sys.exit(), "✗ raised SystemExit"),
        ("ex-sampler", lambda size: 0, "✗ raised TypeError"),
        ("ex-sampler", 0.5, "✗ not of the form that the starter cell shows"),
        ("ex-careless", sampler, "✗ sampler(3, rng), returned an array of shape (3,)"),
        ("ex-careless", lambda size, rng: None, "✗ return statement"),
        ("ex-parts", {"draw": sampler, "mean": 0.5}, "✓ correct"),
        ("ex-parts", {"draw": starter, "mean": ...}, "○ not attempted yet"),
        ("ex-parts", {"draw": sampler, "mean": ...}, "○ not attempted yet: mean"),
        ("ex-parts", {"draw": starter, "mean": 0.5}, "○ not attempted yet: draw"),
        (
            "ex-parts",
            {"draw": lambda n, rng: 1, "mean": ...},
            "✗ (not attempted yet: mean)",
        ),
        (
            "ex-parts",
            {"draw": sampler, "mean": 0.6},
            "✗ 0.6 is too large. Integrate x.",
        ),
        ("ex-parts", {"draw": sampler}, "✗ no entry 'mean'"),
        ("ex-parts", sampler, "✗ not of the form"),
    ],
)
def test_the_verdict_and_its_reason(label, answer, expected, capsys):
    mark, reason = expected.split(" ", 1)
    check(label, answer)
    printed = capsys.readouterr().out
    assert printed.startswith(f"{mark} {label}: ")
    assert reason in printed
    if mark == "✓":
        check(label, answer, strict=True)
    else:
        with pytest.raises(AssertionError, match=label):
            check(label, answer, strict=True)


def test_an_unknown_label_is_an_error_with_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'ex-sampler'"):
        check("ex-sampller", ...)


def test_a_label_has_one_grader():
    with pytest.raises(ValueError, match="already has a grader"):
        grading.grader("ex-sampler")(grade_parts)


NORMAL = np.random.default_rng(0).normal(size=(10_000, 2))


@pytest.mark.parametrize(
    ("requirement", "given", "true", "false"),
    [
        (grading.require_close, ([1, 2],), [1, 2], [1, 2, 3]),
        (grading.require_close, ([1, 2],), [1, 2], [1, 3]),
        (grading.require_mean, (NORMAL,), 0, 0.2),
        (grading.require_variance, (NORMAL,), 1, 1.3),
        (grading.require_covariance, (NORMAL,), np.eye(2), np.ones((2, 2))),
        (grading.require_estimate, (Estimate(1, 0.01, 100),), 1.02, 1.1),
        (grading.require_proportion, (500, 1000), 0.5, 0.4),
    ],
)
def test_requirements(requirement, given, true, false):
    requirement(*given, true, "the thing")
    with pytest.raises(grading.WrongAnswer, match="the thing"):
        requirement(*given, false, "the thing")


@pytest.mark.parametrize(
    ("given", "exact", "rounded"),
    [
        (3.1416, math.pi, True),
        (1.23e-7, 1.23456e-7, True),
        (3.1417, math.pi, False),
        (0.5, 0.52, False),
    ],
)
def test_rounding_is_named(given, exact, rounded):
    with pytest.raises(grading.WrongAnswer) as fault:
        grading.require_close(given, exact, hint="Think again.")
    assert ("rounded" in str(fault.value)) == rounded
    assert ("Think again" in str(fault.value)) != rounded
