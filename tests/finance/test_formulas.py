"""Closed forms against published figures, quadrature and their own limits."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from mclib import finance
from tests.finance.published import contract, records

MODEL = finance.BlackScholes(spot=100, rate=0.04, vol=0.3, dividend=0.01)
PRODUCTS = ("european", "asian_geometric", "lookback_fixed", "barrier", "heston")


@pytest.mark.parametrize("record", records(*PRODUCTS), ids=lambda r: r["product"])
def test_published(record):
    exact = finance.closed_form(*contract(record))
    assert exact == pytest.approx(record["value"], abs=record["tolerance"], rel=0)


def test_black_scholes_broadcasts_and_matches_quadrature():
    strikes, vols = [[0], [80], [130]], [0.1, 1.0]
    table = finance.black_scholes("call", 100, strikes, 2, -0.01, vols, 0.03)
    for (i, j), value in np.ndenumerate(table):
        law = stats.lognorm(
            vols[j] * 2**0.5, scale=100 * math.exp(-0.08 - vols[j] ** 2)
        )
        paid = law.expect(lambda s, k=strikes[i][0]: s - k, lb=strikes[i][0])
        assert value == pytest.approx(math.exp(0.02) * paid, rel=1e-7)


def test_black_scholes_at_its_edges():
    assert finance.black_scholes("call", 100, 100, 0, 0.04, 0.3) == 0
    assert finance.black_scholes("put", 0, [0, 7], 1, 0, 0.3).tolist() == [0, 7]
    no_noise = finance.black_scholes("call", 100, 103, 2, 0.04, 0)
    assert no_noise == pytest.approx(4.9190163, abs=5e-8)
    with pytest.raises(ValueError, match="broadcast"):
        finance.black_scholes("call", [1, 2], [1, 2, 3], 1, 0, 0.3)


@pytest.mark.parametrize(
    ("fixings", "value"),
    [(8, 11.4639075), (np.linspace(0, 2, 9), 9.9810695), (None, 10.3277521)],
)
def test_geometric_asian_tells_schedules_apart(fixings, value):
    model = replace(MODEL, dividend=0)
    option = finance.Asian(
        kind="call", strike=100, maturity=2, fixings=fixings, average="geometric"
    )
    assert finance.closed_form(option, model) == pytest.approx(value, abs=5e-8)
    result = finance.price(option, model, rng=0)
    assert abs(result.value - value) < result.half_width(1 - 1e-6) + 5e-8


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("strike", [80, 125])
@pytest.mark.parametrize("dividend", [0.01, 0.04, 0.04 + 1e-7, 0.04 + 1e-5])
def test_lookback_is_the_integral_of_the_extreme_s_tail(kind, strike, dividend):
    option = finance.Lookback(kind=kind, strike=strike, maturity=2)
    sign, sd = option.sign, 0.3 * math.sqrt(2)
    drift = sign * (0.04 - dividend - 0.045) * 2

    def weighted_tail(x):
        mirrored = math.exp(2 * drift * x / sd**2) * stats.norm.sf(x, -drift, sd)
        return 100 * math.exp(sign * x) * (stats.norm.sf(x, drift, sd) + mirrored)

    start = max(sign * math.log(strike / 100), 0)
    paid = option.payoff(100) + integrate.quad(weighted_tail, start, 8)[0]
    exact = finance.closed_form(option, replace(MODEL, dividend=dividend))
    assert exact == pytest.approx(math.exp(-0.08) * paid, rel=1e-9)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("strike", [0, 70, 100, 140])
@pytest.mark.parametrize(("side", "barrier"), [("up", 120), ("down", 85)])
def test_barrier_against_the_bridge_s_chance_of_touching(kind, strike, side, barrier):
    terms = {"kind": kind, "strike": strike, "maturity": 1}
    born = finance.Barrier(**terms, barrier=barrier, barrier_type=f"{side}-in")
    level, x = math.log(barrier / 100), np.linspace(-3, 3, 60_001)
    touch = np.exp(np.minimum(-2 * level * (level - x) / 0.09, 0))
    paid = born.payoff(100 * np.exp(x)) * stats.norm.pdf(x, -0.015, 0.3)
    for effect, alive in (("in", touch), ("out", 1 - touch)):
        option = replace(born, barrier_type=f"{side}-{effect}")
        expected = math.exp(-0.04) * np.trapezoid(paid * alive, x)
        assert finance.closed_form(option, MODEL) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    "option",
    [
        finance.Lookback(kind="call", strike=90, maturity=5),
        finance.Lookback(kind="put", strike=110, maturity=5),
        *(
            finance.Barrier(
                kind="call", strike=90, maturity=5, barrier=level, barrier_type=name
            )
            for level, name in [(110, "up-in"), (130, "up-out"), (95, "down-out")]
        ),
    ],
)
def test_extremes_are_continuous_at_zero_volatility(option):
    calm, still = (
        finance.closed_form(option, replace(MODEL, vol=vol)) for vol in (1e-6, 0)
    )
    assert still > 1
    assert calm == pytest.approx(still, abs=1e-6)


@pytest.mark.parametrize("xi", [0, 1e-12, 1e-7])
@pytest.mark.parametrize(
    ("kappa", "variance"), [(0, 0.09), (2, 0.04 + 0.025 * (1 - math.exp(-2)))]
)
def test_heston_tends_to_black_scholes(xi, kappa, variance):
    model = finance.Heston(
        spot=100, rate=0.03, v0=0.09, kappa=kappa, theta=0.04, xi=xi, rho=-0.5
    )
    option = finance.European(kind="put", strike=90, maturity=1)
    flat = finance.black_scholes("put", 100, 90, 1, 0.03, math.sqrt(variance))
    assert finance.closed_form(option, model) == pytest.approx(flat, abs=1e-6)


def test_no_formula_says_where_there_is_one():
    option = finance.Asian(kind="call", strike=100, maturity=1, fixings=4)
    with pytest.raises(ValueError, match="geometric Asian, Lookback"):
        finance.closed_form(option, MODEL)
