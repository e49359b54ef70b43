"""jit=True: the same engine, the right generator, and code that is never stale."""

import math
import multiprocessing
import types
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

import mclib
from mclib import ReliabilityWarning
from tests.agreement import agrees
from tests.test_repeat import ruin

pytest.importorskip("numba")
from mclib._engine import compiled, compiler

integrate = partial(mclib.integrate, jit=True, rng=1)
SHIFT, TABLE, SETTINGS = 0, np.zeros(2), types.ModuleType("settings")
SETTINGS.rate = 0.0


def bowl(x):
    return 4 / (1 + x * x)


def root_of_the_gap(x):
    if x[0] > x[1]:
        return math.sqrt(x[0] - x[1])
    return 0.0


def test_every_lane_is_numpys_sfc64():
    words = np.random.default_rng(0).integers(2**64, size=(3, 256), dtype=np.uint64)
    lanes, u = compiled.seeded(words), np.empty((2, 20 * 256))
    for half in u:
        compiled.fill(lanes, half)
    for lane, start in zip(u.reshape(40, 256).T, words.T):
        generator = np.random.SFC64()
        state = np.append(start, np.uint64(1))
        generator.state = generator.state | {"state": {"state": state}}
        assert np.array_equal(lane, ((generator.random_raw(40) >> 12) + 0.5) * 2.0**-52)


@pytest.mark.parametrize(("f", "a", "b"), [(bowl, -1, 2), (root_of_the_gap, 0, [1, 2])])
def test_the_fused_loop_agrees_with_the_stored_points(f, a, b, monkeypatch):
    summaries = []
    estimate = compiled.CompiledMean.estimate
    monkeypatch.setattr(
        compiled.CompiledMean,
        "estimate",
        lambda self, summary: summaries.append(summary) or estimate(self, summary),
    )
    fused = integrate(f, a, b, 1_200_001)
    monkeypatch.setattr(compiled.CompiledMean, "_reduced", lambda *given: None)
    stored = integrate(f, a, b, 1_200_001)
    assert fused.n == stored.n == 1_200_001
    assert (fused.value, fused.stderr) == pytest.approx(
        (stored.value, stored.stderr), rel=1e-12
    )
    one, two = (summary.extremes[0] for summary in summaries)
    assert np.array_equal([one.low, one.high], [two.low, two.high])


@pytest.mark.parametrize(
    "method", ["plain", "antithetic", "stratified", "qmc", "vegas"]
)
def test_every_method_takes_a_function_of_one_point(method):
    result = integrate(root_of_the_gap, 0, [1, 1], method=method)
    assert agrees(result, 4 / 15)
    assert not agrees(result, 0.28)


def test_a_tolerance_a_density_and_progress(capsys):
    result = integrate(bowl, 0, 1, atol=1e-3, progress=True)
    assert 0.8e-3 < result.half_width() <= 1e-3
    assert agrees(result, math.pi)
    assert "evaluations" in capsys.readouterr().err
    assert agrees(integrate(bowl, 0, np.inf, density=stats.cauchy(0, 2)), 2 * math.pi)


def test_several_integrands_of_mixed_types():
    assert agrees(integrate(lambda x: (x, x < 0.3), 0, 1), [0.5, 0.3]).all()


def test_same_bits_on_threads_and_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for run in (
            partial(integrate, bowl, 0, 1, 3e6),
            partial(mclib.estimate, mclib.repeat(ruin, jit=True), 3000, rng=1),
        ):
            assert run() == run(workers=3) == run(executor=pool)


def test_a_compiled_loop_makes_the_draws_of_the_plain_one():
    plain, fast = (mclib.repeat(ruin, jit=jit) for jit in (False, True))
    assert mclib.estimate(fast, 2000, rng=0) == mclib.estimate(plain, 2000, rng=0)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_heavy_tails_warn_in_any_units(unit):
    with pytest.warns(ReliabilityWarning, match="heavy tail") as caught:
        plain, scaled = (
            integrate(lambda x, c=c: c * x**-0.8, 0, 1, 3e5) for c in (1.0, unit)
        )
    assert len(caught) == 2
    assert scaled.stderr / unit == pytest.approx(plain.stderr)


def test_a_nan_that_the_first_block_misses_is_found_and_placed():
    def f(x):
        return math.sqrt(x - 3e-7)

    assert integrate(f, 0, 1, 2**16).n == 2**16
    with pytest.raises(ValueError, match=r"f returned NaN at \d.*e-0[78]"):
        integrate(f, 0, 1, 1e8)


def test_an_event_that_always_happens_and_a_large_offset():
    with pytest.warns(ReliabilityWarning, match="all 300,000 draws hit"):
        integrate(lambda x: x < 2, 0, 1, 3e5)
    result = integrate(lambda x: 1e9 + x, 0, 1, 3e5)
    assert result.stderr**2 * result.n == pytest.approx(1 / 12, rel=0.01)


def test_ctrl_c_between_slices_carries_the_estimate(monkeypatch):
    def interrupt(*given):
        raise KeyboardInterrupt

    monkeypatch.setattr(compiled.CompiledMean, "_reduced", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        integrate(bowl, -1, 1, 1e9)
    assert agrees(caught.value.estimate, 2 * math.pi)


def helper(k):
    return SHIFT if k == 0 else helper(k - 1)


def test_a_function_is_compiled_again_only_when_what_it_reads_changes(monkeypatch):
    def value():
        def one(rng):
            return helper(2) + TABLE[1] + SETTINGS.rate + local

        return mclib.repeat(one, jit=True)(2, 0).tolist()

    local = 0
    assert value() == [0, 0]
    kept = dict(compiler._cache)
    assert value() == [0, 0]
    assert compiler._cache == kept
    monkeypatch.setitem(globals(), "SHIFT", 1)
    assert value() == [1, 1]
    monkeypatch.setitem(globals(), "TABLE", np.zeros(2))
    TABLE[1] = 10
    assert value() == [11, 11]
    monkeypatch.setattr(SETTINGS, "rate", 100.0)
    assert value() == [111, 111]
    local = 1000
    assert value() == [1111, 1111]


@pytest.mark.parametrize(
    ("f", "error", "words"),
    [
        (lambda x: special.erf(x[0]), TypeError, "cannot compile f.*leave out jit"),
        (lambda x: x[2], IndexError, "out of bounds"),
        (lambda x: 1j * x[0], TypeError, "z.real"),
        (np.sum, TypeError, "a def or a lambda"),
    ],
)
def test_a_function_that_cannot_run_is_explained(f, error, words):
    with pytest.raises(error, match=words):
        integrate(f, 0, [1, 1])


def heads(rng):
    count = 0
    while rng.random() < 0.5:
        count += 1
    return count


def test_an_integer_power_is_pythons_or_is_refused():
    def mean(one):
        return mclib.estimate(mclib.repeat(one, jit=True), 5000, rng=1)

    with pytest.raises(ValueError, match=r"2\.0\*\*-k"):
        mean(lambda rng: 2 ** -heads(rng))
    with pytest.raises(OverflowError, match=r"2\.0\*\*k"):
        mean(lambda rng: 1000 ** heads(rng) > 0)

    def allowed(rng):
        k = heads(rng)
        return 2.0**-k, (-1) ** -k, 2**k % 3, (np.full(2, 0.25) ** 0.5)[0] ** k, k**2

    assert agrees(mean(allowed)[0], 2 / 3)
    both = (mclib.repeat(allowed, jit=jit)(200, 1) for jit in (True, False))
    assert np.array_equal(*both)
