"""Classes that a reader writes must not inherit what is no longer true of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

from mclib import ReliabilityWarning, finance
from tests.agreement import SIGMAS

TERMS = {"kind": "call", "strike": 100, "maturity": 1}
MARKET = {"spot": 100, "rate": 0.05, "vol": 0.3}
CALL, MODEL = finance.European(**TERMS), finance.BlackScholes(**MARKET)
QUARTERS = (0.25, 0.5, 0.75, 1)
N = 8000


def agrees(result, exact):
    return abs(result.value - exact) < SIGMAS * result.stderr


class Lognormal(finance.Model):
    def step(self, state, t, dt, z):
        return state * np.exp(self.drift * dt + self.vol * dt**0.5 * z)

    def steps(self, maturity):
        return 0


class WorkedOut(Lognormal):
    def __init__(self, spot, rate, vol):
        self.spot, self.rate, self.vol = spot, rate, vol
        self.drift = rate - vol**2 / 2


class Cached(Lognormal):
    spot, rate, vol = 100, 0.05, 0.3

    @cached_property
    def drift(self):
        return self.rate - self.vol**2 / 2


@pytest.mark.parametrize("model", [WorkedOut(**MARKET), Cached()])
def test_a_greek_moves_what_the_model_worked_out_from_its_parameter(model):
    vega = finance.greek("vega", CALL, model, N, rng=0)
    assert agrees(vega, finance.closed_form_greek("vega", CALL, MODEL))


def test_a_model_that_cannot_be_rebuilt_has_no_greek():
    class WithFee(finance.BlackScholes):
        def __init__(self, fee=0, **market):
            super().__init__(**market)
            self.fee = fee

    class InPercent(WorkedOut):
        def __init__(self, spot, rate, vol):
            super().__init__(spot, rate / 100, vol / 100)

    for model in (WithFee(fee=0.2, **MARKET), InPercent(100, 5, 30)):
        with pytest.raises(TypeError, match="give it a method changed"):
            finance.greek("delta", CALL, model, N, rng=0)


def test_another_start_or_drift_withdraws_the_forward_prices():
    class ExDividend(finance.BlackScholes):
        def start(self):
            return self.spot - 5

    class Uncompensated(finance.Merton):
        mean_jump = 0

    @dataclass(frozen=True, kw_only=True)
    class Named(finance.BlackScholes):
        ticker: str = "A"

    result = finance.price(CALL, ExDividend(**MARKET), N, rng=0)
    assert agrees(result, finance.black_scholes("call", 95, 100, 1, 0.05, 0.3))
    jumpy = Uncompensated(**MARKET, intensity=1, jump_mean=-0.1, jump_sd=0.2)
    assert "control" not in finance.methods(CALL, jumpy)
    assert "control" in finance.methods(CALL, Named(**MARKET))


@pytest.mark.parametrize(
    ("parent", "terms", "level"),
    [
        (finance.Lookback, {}, lambda s: s.max(axis=1)),
        (finance.Asian, {}, lambda s: s.mean(axis=1)),
        (
            finance.Barrier,
            {"barrier": 90, "barrier_type": "down-in"},
            lambda s: s[:, -1] * (s.min(axis=1) <= 90),
        ),
    ],
)
def test_a_continuous_contract_given_dates_reads_only_those(parent, terms, level):
    class Quarterly(parent):
        times = QUARTERS

    same = finance.PathOption(payoff=lambda s: (level(s) - 100).clip(0), times=QUARTERS)
    result = finance.price(Quarterly(**TERMS, **terms), MODEL, N, rng=0)
    assert result.value == pytest.approx(finance.price(same, MODEL, N, rng=0).value)


def test_a_late_payment_does_not_prolong_the_watch_and_an_early_one_is_refused():
    class Late(finance.Asian):
        payment_time = 3

    class Early(finance.European):
        payment_time = 0.5

    prompt = finance.closed_form(finance.Asian(**TERMS, average="geometric"), MODEL)
    late = finance.price(Late(**TERMS, average="geometric"), MODEL, N, rng=0)
    assert agrees(late, prompt * math.exp(-0.05 * 2))
    with pytest.raises(ValueError, match="must end by the payment"):
        finance.price(Early(**TERMS), MODEL)


def test_the_stated_bias_covers_extremes_that_the_grid_misses():
    class Highest(finance.Contract):
        times, payment_time = None, 1

        def pay(self, paths):
            return paths.max(axis=1) - 100

    with pytest.warns(ReliabilityWarning, match="time step"):
        result = finance.price(Highest(), MODEL, N, rng=0)
    missed = finance.closed_form(finance.Lookback(**TERMS), MODEL) - result.value
    assert abs(missed - result.details["bias"]) < SIGMAS * result.stderr


def test_a_greek_refuses_a_decision_to_exercise_today():
    option = finance.Bermudan(**TERMS, exercises=(0, *QUARTERS))
    with pytest.raises(ValueError, match="after time 0"):
        finance.greek("delta", option, MODEL)


def test_numbered_assets_in_another_order_are_refused():
    model = finance.BlackScholes(spot=pd.Series([20, 60]), rate=0, vol=0.2)
    weights = pd.Series([2, 1])
    assert finance.methods(finance.Basket(**TERMS, weights=weights), model)
    assert finance.methods(
        finance.Basket(**TERMS, weights=weights.set_axis(["A", "B"])), model
    )
    with pytest.raises(ValueError, match="labels differ"):
        finance.price(finance.Basket(**TERMS, weights=weights.sort_values()), model)


def test_steps_are_checked_even_where_none_are_taken():
    with pytest.raises(ValueError, match="steps"):
        finance.price(CALL, MODEL, steps=-3)


def test_a_bermudan_cannot_be_paid_late():
    class Late(finance.Bermudan):
        payment_time = 3.0

    with pytest.raises(ValueError, match="when it is exercised"):
        finance.price(Late(**TERMS, exercises=QUARTERS), MODEL)
