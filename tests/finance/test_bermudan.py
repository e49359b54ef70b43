"""The two bounds, against published prices and an independent lattice."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace

import numpy as np
import pytest

from mclib import finance
from mclib.finance._shortcuts.put_rule import broken_line
from tests.finance.lattice import lattice_price
from tests.finance.published import contract, max_call, records, values
from tests.laws import Z_LIMIT

# kind, spot, strike, rate, dividend, vol, maturity, exercises
CASES = {
    "call with dividends": ("call", 100, 100, 0.05, 0.1, 0.2, 3, 9),
    "call seldom exercised": ("call", 100, 100, 0.05, 0.01, 0.2, 1, 6),
    "long volatile call": ("call", 100, 100, 0.05, 0.04, 0.8, 10, 10),
    "drift far above the noise": ("put", 100, 100, 0.1, 0, 0.1, 15, 15),
    "deep in the money": ("put", 10, 40, 0.06, 0, 0.2, 1, 6),
    "a little out of the money": ("put", 110, 100, 0.06, 0, 0.2, 1, 12),
    "two dates": ("put", 36, 40, 0.06, 0, 0.2, 1, 2),
    "negative rates, two boundaries": ("put", 30, 40, -0.01, -0.04, 0.15, 3, 6),
    "today, and not maturity": ("put", 36, 40, 0.06, 0, 0.2, 1, [0, 0.3, 0.8]),
    "exercised today": ("put", 30, 40, 0.06, 0, 0.2, 1, [0, 0.5, 1]),
}
quietly = pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")


def pair(kind, spot, strike, rate, dividend, vol, maturity, exercises):
    return (
        finance.Bermudan(
            kind=kind, strike=strike, maturity=maturity, exercises=exercises
        ),
        finance.BlackScholes(spot=spot, rate=rate, dividend=dividend, vol=vol),
    )


PUT = pair("put", 36, 40, 0.06, 0, 0.2, 1, 5)


def only_price(prices):
    return prices[:, 0]


def general(option, model):
    """The same pair, without its shortcut."""
    return replace(option, underlying=only_price), model


def assert_bracket(option, model, exact, rounding, precision=0.005):
    """Check both sides with a fifth of the default training, and fewer paths."""
    lower = finance.longstaff_schwartz(option, model, 20_000, training=10_000, rng=1)
    upper = finance.dual_upper_bound(option, model, 300, training=10_000, rng=2)
    for side, bound, allowed in ((-1, lower, 0.005), (1, upper, 0.02)):
        noise = Z_LIMIT * bound.stderr + rounding
        assert -noise <= side * (bound.value - exact) <= allowed * exact + noise
        assert bound.stderr < precision * exact


def assert_tight_bracket(option, model, exact, rounding):
    lower = finance.price(option, model, rng=1)
    upper = finance.dual_upper_bound(option, model, rng=2)
    for side, bound in ((-1, lower), (1, upper)):
        noise = Z_LIMIT * bound.stderr + rounding
        assert -noise <= side * (bound.value - exact) <= 0.003 * exact + noise
        assert bound.stderr < 0.005 * exact


@pytest.mark.parametrize("record", records("bermudan"), ids=lambda r: str(r["value"]))
def test_published_prices_are_bracketed(record):
    option, model = contract(record)
    assert abs(lattice_price(option, model) - record["value"]) <= record["tolerance"]
    assert_tight_bracket(option, model, record["value"], record["tolerance"])


@pytest.mark.parametrize("case", CASES)
def test_lattice_prices_are_bracketed(case):
    option, model = pair(*CASES[case])
    exact = lattice_price(option, model)
    assert_tight_bracket(option, model, exact, 1e-5 * exact)


@quietly
@pytest.mark.parametrize("case", [c for c in CASES if c != "long volatile call"])
def test_the_general_rule_brackets_lattice_prices(case):
    option, model = pair(*CASES[case])
    exact = lattice_price(option, model)
    assert_bracket(*general(option, model), exact, 1e-5 * exact, precision=0.02)


@quietly
@pytest.mark.parametrize(
    "record", values("bermudan_multi_asset"), ids=lambda r: r["name"]
)
def test_published_max_calls_are_bracketed(record):
    assert_bracket(*max_call(record), record["value"], record["tolerance"])


@quietly
def test_many_dates_under_heston_approach_the_published_american_put():
    record = values("heston")[1]
    given = record["inputs"]
    model = finance.Heston(**{f.name: given[f.name] for f in fields(finance.Heston)})
    option = finance.Bermudan(kind="put", strike=10, maturity=0.25, exercises=32)
    assert_bracket(option, model, record["value"], record["tolerance"])


@quietly
def test_a_call_without_dividends_under_merton_is_worth_the_european():
    jumps = {"intensity": 1, "jump_mean": -0.1, "jump_sd": 0.15}
    model = finance.Merton(spot=100, rate=0.05, vol=0.2, **jumps)
    terms = {"kind": "call", "strike": 100, "maturity": 1}
    exact = finance.closed_form(finance.European(**terms), model)
    assert_bracket(finance.Bermudan(**terms, exercises=4), model, exact, 0)


def test_a_subclass_keeps_its_payoff_or_is_refused():
    class Doubled(finance.Bermudan):
        def payoff(self, x):
            return 2 * super().payoff(x)

    class Averaged(finance.Bermudan):
        def pay(self, paths):
            return self.payoff(paths.mean(axis=1))

    terms = {"kind": "put", "strike": 40, "maturity": 1, "exercises": 5}
    result = finance.price(Doubled(**terms), PUT[1], 20_000, rng=0)
    assert result.value == pytest.approx(
        2 * lattice_price(*PUT), abs=Z_LIMIT * result.stderr
    )
    with pytest.raises(TypeError, match="override payoff"):
        finance.price(Averaged(**terms), PUT[1])


def test_exercise_is_seen_far_out_of_the_money():
    option, model = pair("put", 100, 45, 0.05, 0, 0.2, 1, 12)
    result, exact = finance.price(option, model, rng=0), lattice_price(option, model)
    european = finance.black_scholes("put", 100, 45, 1, 0.05, 0.2)
    assert abs(result.value - exact) < 0.001 * exact < (exact - european) / 5


@quietly
def test_a_poor_fit_loosens_both_bounds_but_keeps_them():
    exact = lattice_price(*PUT)
    for seed in range(5):
        lower = finance.longstaff_schwartz(*PUT, 20_000, training=100, rng=seed)
        upper = finance.dual_upper_bound(*PUT, 2000, training=100, rng=seed)
        assert lower.value - Z_LIMIT * lower.stderr < exact
        assert upper.value + Z_LIMIT * upper.stderr > exact
        assert upper.value > lower.value


def test_the_lower_error_bar_matches_the_scatter_of_repeated_runs():
    exact, runs = lattice_price(*PUT), 150
    results = [
        finance.longstaff_schwartz(*PUT, 1000, training=4000, rng=seed)
        for seed in range(runs)
    ]
    scores = [(result.value - exact) / result.stderr for result in results]
    assert abs(np.std(scores) - 1) < Z_LIMIT / np.sqrt(2 * runs)


@pytest.mark.parametrize(
    "case",
    [
        ("call", 100, 90, 0.05, 0, 0.3, 2, 8),
        ("put", 100, 110, -0.01, 0.02, 0.3, 2, 8),
        ("put", 100, 110, 0.05, 0, 0.3, 2, 1),
    ],
)
def test_an_option_never_exercised_early_is_a_simulated_european(case):
    kind, spot, strike, rate, dividend, vol, maturity, _ = case
    exact = finance.black_scholes(kind, spot, strike, maturity, rate, vol, dividend)
    result = finance.price(*pair(*case), rng=0)
    assert result.stderr > 0
    assert abs(result.value - exact) < 2 * Z_LIMIT * result.stderr  # few replicates


@pytest.mark.parametrize(
    ("case", "exact"),
    [
        (("put", 36, 40, 0.06, 0, 0, 1, 4), 40 * np.exp(-0.015) - 36),
        (("put", 36, 40, 0.06, 0, 0.2, 0, 4), 4),
        (("put", 36, 0, 0.06, 0, 0.2, 1, 4), 0),
        (("call", 36, 0, 0.06, 0.04, 0.2, 1, 4), 36 * np.exp(-0.01)),
    ],
)
def test_certain_outcomes_are_exact(case, exact):
    for bound in (finance.price, finance.dual_upper_bound):
        result = bound(*pair(*case))
        assert (result.value, result.stderr) == (pytest.approx(exact), 0)


class Pickling(ThreadPoolExecutor):
    def submit(self, task):
        return super().submit(pickle.loads(pickle.dumps(task)))


@pytest.mark.parametrize(
    "bound", [finance.longstaff_schwartz, finance.dual_upper_bound]
)
@pytest.mark.parametrize(("contract", "n"), [(PUT, 15_000), (general(*PUT), 1500)])
def test_a_seed_fixes_the_bits_on_any_executor(bound, contract, n):
    run = {"n": n, "training": 20_000, "width": 64, "rng": 3}
    with Pickling(2) as pool:
        assert bound(*contract, **run, executor=pool) == bound(*contract, **run)


def test_a_tolerance_is_met():
    assert finance.price(*PUT, atol=0.005, rng=0).half_width() <= 0.005


def test_the_broken_line_is_the_least_squares_fit():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, 2000))
    knots, heights = broken_line(x, y, np.array([0.1, 0.2]))
    hats = np.transpose([np.interp(x, knots, row) for row in np.eye(len(knots))])
    np.testing.assert_allclose(heights, np.linalg.lstsq(hats, y)[0], atol=1e-10)


def test_bad_arguments_are_refused():
    option, model = PUT
    with pytest.raises(ValueError, match="underlying"):
        finance.dual_upper_bound(option, replace(model, spot=[36, 36]))
    with pytest.raises(ValueError, match="at most 100,000 dates"):
        finance.price(replace(option, exercises=1e7), model)
    with pytest.raises(ValueError, match="must be Bermudan"):
        finance.dual_upper_bound(
            finance.European(kind="put", strike=1, maturity=1), model
        )
    with pytest.raises(ValueError, match="training"):
        finance.longstaff_schwartz(option, model, training=10)
    with pytest.raises(ValueError, match="memory"):
        finance.longstaff_schwartz(option, model, training=1e13)
    with pytest.raises(ValueError, match="training must be at most"):
        finance.price(*general(replace(option, exercises=5000), model))
    with pytest.raises(ValueError, match="n must"):
        finance.longstaff_schwartz(option, model, 10.5)
