"""QuantLib's Monte Carlo engines, and the quadrature engines that need no draws."""

import math
from typing import Any

import QuantLib as ql

from benchmarks.problems import ASIAN, BASKET, Call

TODAY = ql.Date(1, 1, 2025)
YEAR = 364  # days, so that a week is exactly 1/52 of it
DAYS = ql.Actual364()
ql.Settings.instance().evaluationDate = TODAY


def _date(time: float) -> Any:
    return TODAY + round(YEAR * time)


def _process(call: Call) -> Any:
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), call.vol, DAYS)
    return ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(call.spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, call.rate, DAYS)),
        ql.BlackVolTermStructureHandle(surface),
    )


def _asian(engine: Any) -> float:
    dates = [_date(ASIAN.maturity * (k + 1) / ASIAN.count) for k in range(ASIAN.count)]
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, ASIAN.strike)
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic, 0, 0, dates, payoff, ql.EuropeanExercise(dates[-1])
    )
    option.setPricingEngine(engine)
    return option.NPV()


def _basket(engine: Any, kind: int = ql.Option.Call) -> float:
    payoff = ql.PlainVanillaPayoff(kind, BASKET.strike)
    option = ql.BasketOption(
        ql.AverageBasketPayoff(payoff, BASKET.count),
        ql.EuropeanExercise(_date(BASKET.maturity)),
    )
    option.setPricingEngine(engine)
    return option.NPV()


def _sobol(n: int, seed: int, antithetic: bool) -> dict[str, Any]:
    return {
        "traits": "lowdiscrepancy",
        "requiredSamples": n - 1,  # it skips the origin, so this is a whole net
        "antitheticVariate": antithetic,
        "seed": seed + 1,  # 0 would mean the clock
    }


def asian(n: int, seed: int, cores: int, antithetic: bool = False) -> float:
    engine = ql.MCDiscreteArithmeticAPEngine(
        _process(ASIAN),
        brownianBridge=True,
        controlVariate=True,
        **_sobol(n, seed, antithetic),
    )
    return _asian(engine)


def basket(
    n: int, seed: int, cores: int, antithetic: bool = False, parity: bool = False
) -> float:
    processes = ql.StochasticProcessArray(
        [_process(BASKET)] * BASKET.count, BASKET.correlations()
    )
    engine = ql.MCEuropeanBasketEngine(
        processes, timeSteps=1, **_sobol(n, seed, antithetic)
    )
    if not parity:
        return _basket(engine)
    gap = BASKET.spot - BASKET.strike * math.exp(-BASKET.rate * BASKET.maturity)
    return _basket(engine, ql.Option.Put) + gap


def asian_quadrature(n: int, seed: int, cores: int) -> float:
    """Here `n` is Choi's density of nodes."""
    return _asian(ql.ChoiAsianEngine(_process(ASIAN), n))


def asian_differences(n: int, seed: int, cores: int) -> float:
    """Here `n` is the number of grid points in time, price and average."""
    return _asian(ql.FdBlackScholesAsianEngine(_process(ASIAN), n, n, n))


def basket_quadrature(n: int, seed: int, cores: int) -> float:
    processes = [_process(BASKET)] * BASKET.count
    return _basket(ql.ChoiBasketEngine(processes, ql.Matrix(BASKET.correlations()), n))
