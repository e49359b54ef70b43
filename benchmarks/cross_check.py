"""Compare mclib's prices with QuantLib's over a spread of hard cases.

Run it from the project's root in an environment that has NumPy, SciPy and QuantLib:

    python -m benchmarks.cross_check

Each default `price` must lie within its 99.99% interval of QuantLib's figure, plus the
accuracy of QuantLib's engine; each `closed_form` must lie within that accuracy. The
exit status is 1 if any does not.
"""

import itertools
import sys
from collections import defaultdict

import numpy as np
import QuantLib as ql

from mclib import finance

TODAY = ql.Date(1, 1, 2025)
DAYS = ql.Actual360()  # the maturities and fixings below are whole days of such a year
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}
BARRIERS = {
    "up-in": (ql.Barrier.UpIn, 130),
    "up-out": (ql.Barrier.UpOut, 130),
    "down-in": (ql.Barrier.DownIn, 85),
    "down-out": (ql.Barrier.DownOut, 85),
}
MARKETS = [  # maturity, rate, dividend, volatility
    (0.25, 0.05, 0.0, 0.2),
    (2, -0.01, 0.04, 0.4),
    (1, 0.03, 0.01, 1.0),
    (20, 0.04, 0.02, 0.25),
    (5, 0.06, 0.03, 1.0),
]
VARIANCES = [  # maturity, v0, kappa, theta, xi, rho; only the first meets Feller
    (1, 0.04, 2.0, 0.06, 0.3, -0.7),
    (1, 0.01, 1.0, 0.04, 1.0, 0.0),
    (10, 0.04, 0.5, 0.04, 1.0, -0.9),
    (15, 0.04, 0.3, 0.04, 0.9, -0.5),
    (3, 0.09, 1.0, 0.09, 1.0, 0.6),
]


def date(time):
    return TODAY + round(360 * time)


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def quote(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def process(spot, rate, dividend, vol):
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, DAYS)
    return ql.BlackScholesMertonProcess(
        quote(spot),
        curve(dividend),
        curve(rate),
        ql.BlackVolTermStructureHandle(surface),
    )


def value(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument.NPV()


def converged(price_at, coarse, fine):
    """Return a quadrature engine's finer price, and its change from the coarser."""
    best = price_at(fine)
    return best, abs(best - price_at(coarse)) + 1e-8


def contract(kind, strike, maturity):
    terms = {"kind": kind, "strike": strike, "maturity": maturity}
    payoff = ql.PlainVanillaPayoff(KINDS[kind], strike)
    return terms, (payoff, ql.EuropeanExercise(date(maturity)))


def one_asset(kind, strike, maturity, rate, dividend, vol):
    """Yield a name, an option, a model, QuantLib's price and its accuracy."""
    terms, legs = contract(kind, strike, maturity)
    model = finance.BlackScholes(spot=100, rate=rate, dividend=dividend, vol=vol)
    peer = process(100, rate, dividend, vol)
    dates = [date(maturity * k / 6) for k in range(1, 7)]
    mean = ql.Average.Geometric
    formulas = [
        (
            finance.European(**terms),
            ql.VanillaOption(*legs),
            ql.AnalyticEuropeanEngine,
        ),
        (
            finance.Lookback(**terms),
            ql.ContinuousFixedLookbackOption(100, *legs),
            ql.AnalyticContinuousFixedLookbackEngine,
        ),
        (
            finance.Asian(**terms, average="geometric"),
            ql.ContinuousAveragingAsianOption(mean, *legs),
            ql.AnalyticContinuousGeometricAveragePriceAsianEngine,
        ),
        (
            finance.Asian(**terms, average="geometric", fixings=6),
            ql.DiscreteAveragingAsianOption(mean, 1, 0, dates, *legs),
            ql.AnalyticDiscreteGeometricAveragePriceAsianEngine,
        ),
    ]
    for name, (flag, level) in BARRIERS.items():
        option = finance.Barrier(**terms, barrier=level, barrier_type=name)
        instrument = ql.BarrierOption(flag, level, 0, *legs)
        formulas.append((option, instrument, ql.AnalyticBarrierEngine))
    for option, instrument, engine in formulas:
        name = type(option).__name__.replace("Asian", "Asian, geometric")
        yield name, option, model, value(instrument, engine(peer)), 1e-9
    asian = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0, 0, dates, *legs)
    answer = converged(lambda k: value(asian, ql.ChoiAsianEngine(peer, k)), 20, 30)
    yield "Asian, arithmetic", finance.Asian(**terms, fixings=6), model, *answer


def baskets(kind, strike, maturity, rate, dividend, vol):
    spots, vols = [100, 90, 110], [vol, 0.3, vol / 2]
    corr = [[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]]
    model = finance.BlackScholes(
        spot=spots, rate=rate, dividend=dividend, vol=vols, corr=corr
    )
    peers = [process(s, rate, dividend, v) for s, v in zip(spots, vols)]
    terms, (payoff, exercise) = contract(kind, strike, maturity)
    for weights in ([0.5, 0.2, 0.3], [1.5, -1.0, 0.4]):
        basket = ql.BasketOption(ql.AverageBasketPayoff(payoff, weights), exercise)

        def price_at(density, basket=basket):
            return value(basket, ql.ChoiBasketEngine(peers, ql.Matrix(corr), density))

        option = finance.Basket(**terms, weights=weights)
        yield "Basket", option, model, *converged(price_at, 30, 60)


def heston(kind, strike, maturity, v0, kappa, theta, xi, rho):
    terms, legs = contract(kind, strike, maturity)
    variance = {"v0": v0, "kappa": kappa, "theta": theta, "xi": xi, "rho": rho}
    model = finance.Heston(spot=100, rate=0.03, dividend=0.01, **variance)
    peer = ql.HestonProcess(curve(0.03), curve(0.01), quote(100), *variance.values())
    engine = ql.AnalyticHestonEngine(ql.HestonModel(peer), 1e-12, 1_000_000)
    exact = value(ql.VanillaOption(*legs), engine)
    yield "Heston", finance.European(**terms), model, exact, 1e-8


def cases():
    for kind, strike in itertools.product(KINDS, (80, 115)):
        for market in MARKETS:
            yield from one_asset(kind, strike, *market)
            yield from baskets(kind, strike, *market)
        for variance in VARIANCES:
            yield from heston(kind, strike, *variance)


def main():
    ql.Settings.instance().evaluationDate = TODAY
    rng, rows, failures = np.random.default_rng(0), defaultdict(list), 0
    for name, option, model, peer, accuracy in cases():
        result = finance.price(option, model, rng=rng)
        has_formula = name not in ("Basket", "Asian, arithmetic")
        gap = abs(finance.closed_form(option, model) - peer) if has_formula else np.nan
        error = abs(result.value - peer)
        if error > result.half_width(0.9999) + accuracy or gap > accuracy:
            failures += 1
            print(f"DISAGREE {option} {model}: {result}, QuantLib {peer} ± {accuracy}")
        covered = error <= result.half_width() + accuracy
        rows[name].append((covered, bool(result.warnings), error, gap))
    print(
        f"QuantLib {ql.__version__}; the last two columns are the largest differences"
    )
    print(f"{'':18}cases  in 95% interval  warned     price  closed_form")
    for name, found in rows.items():
        covered, warned, errors, gaps = np.array(found).T
        print(
            f"{name:18}{len(found):5}{covered.sum():17.0f}{warned.sum():8.0f}"
            f"{errors.max():10.1e}{gaps.max():13.1e}".replace("nan", "  -")
        )
    print(f"{failures} of {sum(map(len, rows.values()))} cases disagree")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
