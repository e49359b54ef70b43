import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mclib
from mclib import ReliabilityWarning
from mclib._engine import progress as _progress
from tests.agreement import agrees


def normal(size, rng):
    return 3 + 2 * rng.standard_normal(size)


def test_streaming_equals_scipy_on_the_same_draws():
    seen = []

    def recorded(size, rng):
        seen.append(rng.exponential(size=size))
        return seen[-1]

    result = mclib.estimate(recorded, 100_001, rng=0)
    draws = np.concatenate(seen)
    assert len(seen) > 1
    assert result.n == len(draws) == len(np.unique(draws)) == 100_001
    assert result.value == pytest.approx(draws.mean(), rel=1e-13)
    assert result.ci() == pytest.approx(
        stats.ttest_1samp(draws, 0).confidence_interval()
    )


def test_frozen_law_stands_for_a_draw():
    result = mclib.estimate(stats.gamma(3), 2**16 + 1, rng=0)
    assert agrees(result, 3)
    assert not agrees(result, 3.1)


def test_seed_zero_is_a_seed_and_a_generator_moves_on():
    assert mclib.estimate(normal, 100, rng=0) == mclib.estimate(normal, 100, rng=0)
    rng = np.random.default_rng(0)
    assert mclib.estimate(normal, 100, rng=rng) != mclib.estimate(normal, 100, rng=rng)


def test_n_may_be_written_as_a_float():
    assert mclib.estimate(normal, 1e6, rng=0).n == 1_000_000


@pytest.mark.parametrize(
    ("keywords", "culprit"),
    [
        *(({"n": n}, "n must be") for n in (10.5, 0, -5, 1, np.inf, "100", True)),
        ({"n": 100, "atol": 0.1}, "not both"),
        ({"atol": 0}, "atol"),
        ({"rtol": np.nan}, "rtol"),
        ({"level": 95}, "level"),
        ({"workers": 0}, "workers"),
        ({"executor": 4}, "executor"),
        ({"rng": -1}, "rng"),
        ({"rng": "seed"}, "rng"),
    ],
)
def test_bad_options_are_named(keywords, culprit):
    with pytest.raises((ValueError, TypeError), match=culprit):
        mclib.estimate(normal, **keywords)


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda size, rng: rng.random(), "one number.*mclib.repeat"),
        (lambda size, rng: rng.random(size + 1), "shape"),
        (lambda size, rng: rng.random((2, size)), "column_stack"),
        (lambda size, rng: rng.random((size, 2, 2)), "shape"),
        (lambda size, rng: rng.random(size) + rng.random((size, 1)), "mixed up"),
        (lambda size, rng: np.full(size, np.nan), "NaN"),
        (lambda size, rng: np.full(size, -np.inf), "infinity"),
        (lambda size, rng: rng.random(size) * 1j, r"\[z.real, z.imag\]"),
        (lambda size, rng: None, "real numbers"),
        (3.0, "function"),
    ],
)
def test_bad_draws_are_explained(draw, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        mclib.estimate(draw, 100)


@pytest.mark.parametrize(
    ("keywords", "half"),
    [({"atol": 0.01}, 0.01), ({"rtol": 0.002, "level": 0.99}, 0.006)],
)
def test_tolerance_is_met_without_much_waste(keywords, half):
    level = keywords.get("level", 0.95)
    result = mclib.estimate(normal, rng=0, **keywords)
    needed = (stats.norm.isf((1 - level) / 2) * 2 / half) ** 2
    assert 0.95 * needed < result.n < 1.3 * needed
    assert result.half_width(level) <= half * 1.01


def test_exhausted_budget_warns_and_is_respected():
    with pytest.warns(ReliabilityWarning, match="budget"):
        result = mclib.estimate(normal, atol=1e-6, max_n=50_000, rng=0)
    assert result.n == 50_000
    assert "budget" in result.warnings[0]


def test_memory_does_not_grow_with_n():
    def peak(n):
        def draw(size, rng):
            peaks.append(tracemalloc.get_traced_memory()[0])
            return rng.random(size)

        peaks = []
        tracemalloc.start()
        mclib.estimate(draw, n, rng=0)
        tracemalloc.stop()
        return max(peaks)

    # Both runs are long enough to have reached the largest blocks.
    assert peak(5e7) < peak(5e6) + 200_000 < 3e6


def test_wide_draws_come_in_smaller_blocks():
    sizes = []

    def draw(size, rng):
        sizes.append(size)
        return rng.random(size)

    mclib.estimate(draw, 1000, width=100_000, rng=0)
    assert max(sizes) * 100_000 * 8 < 20e6


def test_progress_bar_appears_when_asked_or_on_a_long_watched_run(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    mclib.estimate(normal, 1000)
    assert capsys.readouterr().err == ""
    mclib.estimate(normal, 1000, progress=True)
    assert "100%  1,000 evaluations" in capsys.readouterr().err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    mclib.estimate(normal, 1000)
    assert "100%" in capsys.readouterr().err
    mclib.estimate(normal, 1000, progress=False)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_any_container_gives_the_same_and_is_left_alone(kind):
    values = kind([4, 1, 3, 2])
    assert mclib.summarise(values) == mclib.summarise(np.array([4.0, 1, 3, 2]))
    assert list(values) == [4, 1, 3, 2]


@pytest.mark.parametrize("h", [np.exp, lambda u: u < 0.5])
def test_draw_with_a_seed_of_its_own_is_refused(h):
    def repeating(size, rng):
        return h(np.random.default_rng(0).random(size))

    with pytest.raises(ValueError, match="same values twice"):
        mclib.estimate(repeating, rng=0)


def test_blocks_of_a_rare_event_may_open_alike():
    result = mclib.estimate(lambda size, rng: rng.random(size) < 1e-3, 10**6, rng=0)
    assert agrees(result, 1e-3)


@pytest.mark.parametrize("draw", [lambda size: 1, lambda: 1])
def test_draw_with_the_wrong_arguments_is_told_the_right_ones(draw):
    with pytest.raises(TypeError, match=r"\(size, rng\)"):
        mclib.estimate(draw, rng=0)


@pytest.mark.parametrize("values", [np.ma.masked_less([1, 2, -99], 0), [10**400, 1]])
def test_values_that_floats_would_misread_are_refused(values):
    with pytest.raises(TypeError, match="real numbers"):
        mclib.summarise(values)


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_an_array_beyond_a_memory_cap_is_refused_with_the_limit(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda kind: (4 * 2**30, -1))
    with pytest.raises(ValueError, match=r"7\.5 GiB, and the limit is 2\.0 GiB"):
        mclib.processes.grid(1, 1e9)
