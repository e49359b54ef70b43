"""The multilevel estimator, on ladders whose limits and rates are known."""

import warnings
from functools import partial

import numpy as np
import pytest

from mclib import ReliabilityWarning, finance, multilevel, processes
from tests.laws import Z_LIMIT


def ladder(level, size, rng, *, bias=lambda k: 2.0**-k, decay=1.0):
    """Approximations of a mean of 1, with the given bias and variance decay."""
    shared, own = rng.standard_normal((2, size))
    return tuple(
        1 + shared + bias(k) + own * 2 ** (-decay * k / 2) for k in (level, level - 1)
    )


def euler(payoff, level, size, rng):
    equation = (lambda t, x: 0.05 * x), (lambda t, x: 0.2 * x), 100
    if level == 0:
        return payoff(processes.euler(*equation, [1], size, rng, keep="end")), 0
    times = processes.grid(1, 2 ** (level - 1))
    return tuple(map(payoff, processes.coupled(*equation, times, size, rng)))


def call(x):
    return np.exp(-0.05) * np.maximum(x - 100, 0)


def rare(level, size, rng, *, side=np.less):
    """An event of probability 0.005, whose corrections a pilot sample often misses."""
    u = rng.random(size)
    return tuple(side(u, 0.005 * (1 + 2.0**-k)) for k in (level, level - 1))


@pytest.mark.parametrize(
    ("draw", "exact", "rmse"),
    [
        (ladder, 1, 0.02),
        (partial(ladder, bias=lambda k: 0.3 * 2 ** (-k / 2)), 1, 0.04),
        (partial(ladder, bias=lambda k: 2.0**-k - 3 * 4.0**-k, decay=2), 1, 0.03),
        (
            partial(euler, call),
            finance.black_scholes("call", 100, 100, 1, 0.05, 0.2),
            0.1,
        ),
        (partial(euler, lambda x: x > 100), 0.5596176923702425, 0.005),  # Φ(0.15)
        (rare, 0.005, 5e-4),
        (partial(rare, side=np.greater), 0.995, 5e-4),
    ],
    ids=["first order", "half order", "sign change", "call", "digital", "rare", "sure"],
)
def test_the_real_error_stays_within_the_request(draw, exact, rmse):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        results = [multilevel.estimate(draw, rmse, rng=seed) for seed in range(40)]
    squares = np.array([(result.value - exact) ** 2 for result in results]) / rmse**2
    assert 0.1 < squares.mean() < 1 + Z_LIMIT * squares.std() / np.sqrt(len(squares))
    assert np.mean([bool(result.warnings) for result in results]) < 0.25
    assert all(result.stderr <= rmse for result in results if not result.warnings)


def test_counts_follow_the_square_root_rule():
    details = multilevel.estimate(ladder, 0.005, cost=lambda k: 3**k, rng=0).details
    costs = 3 ** np.arange(len(details["counts"]))
    shares = (details["counts"] / np.sqrt(details["variances"] / costs))[:4]
    assert shares.max() < 1.3 * shares.min()
    assert details["cost"] == details["counts"] @ costs
    assert 0.8 < details["noise"] / (0.005 / np.sqrt(2)) <= 1


def test_cost_grows_as_the_inverse_square_when_variance_falls_fast():
    draw = partial(ladder, decay=3)
    loose, tight = (
        multilevel.estimate(draw, rmse, pilot=100, rng=0).details["cost"]
        for rmse in (0.02, 0.005)
    )
    assert 2 - 0.3 < np.log(tight / loose) / np.log(4) < 2 + 0.3


@pytest.mark.parametrize("step", [0.5, 0.002])
def test_a_bias_that_does_not_fall_warns_even_if_each_step_is_small(step):
    with pytest.warns(ReliabilityWarning, match="not shrinking"):
        result = multilevel.estimate(
            lambda k, size, rng: tuple(
                rng.standard_normal(size) + step * np.array([[k], [k - 1]])
            ),
            0.02,
            rng=0,
        )
    assert result.stderr == np.inf


def test_too_few_levels_warn_and_the_error_bar_holds_the_bias():
    with pytest.warns(ReliabilityWarning, match="max_level=3"):
        result = multilevel.estimate(partial(ladder, decay=6), 0.01, max_level=3, rng=0)
    assert result.details["bias"] == pytest.approx(1 / 8, rel=0.5)
    assert result.stderr > result.details["bias"]


@pytest.mark.parametrize("rmse", [1e-3, 1e-200])
def test_the_budget_is_kept(rmse):
    with pytest.warns(ReliabilityWarning, match="max_n=20,000"):
        result = multilevel.estimate(ladder, rmse, max_n=20_000, rng=0)
    assert result.n <= 20_000


def test_levels_that_do_not_telescope_warn():
    def mismatched(level, size, rng):
        fine, coarse = ladder(level, size, rng)
        return fine, coarse + 0.5 * (level == 1)

    with pytest.warns(ReliabilityWarning, match="does not telescope"):
        multilevel.estimate(mismatched, 0.02, rng=0)


def test_an_exact_scheme_stops_at_once():
    result = multilevel.estimate(lambda k, m, rng: (rng.random(m),) * 2, 0.01, rng=0)
    assert (len(result.details["counts"]), result.details["bias"]) == (3, 0)


def test_an_event_never_hit_is_not_zero_with_no_error():
    with pytest.warns(ReliabilityWarning, match="level 0: none"):
        result = multilevel.estimate(lambda k, m, rng: (np.zeros(m),) * 2, 0.01, rng=0)
    assert result.stderr > 0


def test_an_event_always_hit_is_not_one_with_no_error():
    with pytest.warns(ReliabilityWarning, match="level 0: all"):
        result = multilevel.estimate(lambda k, m, rng: np.ones((2, m), bool), 0.01)
    assert result.stderr > 0


def test_the_pair_may_be_the_rows_of_an_array():
    stacked = multilevel.estimate(lambda *given: np.array(ladder(*given)), 0.05, rng=0)
    assert stacked == multilevel.estimate(ladder, 0.05, rng=0)


def test_workers_change_no_bit():
    one, two = (multilevel.estimate(ladder, 0.01, rng=0, workers=k) for k in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"rmse": 0}, ValueError, "rmse"),
        ({"max_level": 1}, ValueError, "max_level"),
        ({"max_n": 100}, ValueError, "max_n"),
        ({"cost": 2}, TypeError, "cost"),
        ({"cost": lambda k: k}, ValueError, r"cost\(0\)"),
        ({"draw": lambda m, rng: rng.random(m)}, TypeError, "level, size, rng"),
        ({"draw": lambda k, m, rng: rng.random(m)}, TypeError, "fine, coarse"),
        ({"draw": lambda k, m, rng: (rng.random(m), 0)}, ValueError, "one number"),
        ({"draw": lambda k, m, rng: (np.full(m, np.nan), 0)}, ValueError, "NaN"),
    ],
)
def test_bad_arguments_are_refused(change, error, message):
    with pytest.raises(error, match=message):
        multilevel.estimate(**{"draw": ladder, "rmse": 0.1, **change})


@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
def test_a_level_whose_first_draws_are_all_zero_is_drawn_again():
    draw, exact, rmse = partial(euler, lambda x: x > 170), 0.0061548, 3e-4
    results = [multilevel.estimate(draw, rmse, pilot=300, rng=s) for s in range(6)]
    assert min(result.details["counts"][0] for result in results) > 10_000
    assert all(abs(r.value - exact) < Z_LIMIT * r.stderr for r in results)
    assert all(result.stderr <= rmse for result in results)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_run_does_not_depend_on_the_units(unit):
    plain = multilevel.estimate(ladder, 0.05, rng=0)
    scaled = multilevel.estimate(
        lambda *given: unit * np.array(ladder(*given)), 0.05 * unit, rng=0
    )
    assert scaled.n == plain.n
    assert scaled.stderr / unit == pytest.approx(plain.stderr)
