"""Cases for prices, Greeks and Bermudan bounds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.calibration.study import FIXED, MODES, Case, Claim
from benchmarks.problems import BASKET, Floats
from benchmarks.quadrature import asian_call, basket_call, lognormal_call
from mclib import finance
from tests.finance.lattice import lattice_price

RATE, VOL = 0.05, 0.3
MODEL = finance.BlackScholes(spot=100, rate=RATE, vol=VOL)
CALL: dict[str, Any] = {"kind": "call", "strike": 100, "maturity": 1}
PUT: dict[str, Any] = {**CALL, "kind": "put"}
FIXINGS = 4
EUROPEAN_CALL = finance.European(**CALL)
LONG_CALL = finance.European(kind="call", strike=100, maturity=5)
ASIAN_CALL = finance.Asian(**CALL, fixings=FIXINGS)
WILD = finance.BlackScholes(spot=100, rate=0.03, dividend=0.01, vol=1)
CALM = finance.Heston(spot=100, rate=0.03, v0=0.04, theta=0.04, kappa=2, xi=0.3)
ROUGH = replace(CALM, kappa=1, xi=0.6, rho=-0.7)
JUMPY = finance.Merton(
    spot=100, rate=RATE, vol=0.2, intensity=1, jump_mean=-0.1, jump_sd=0.15
)


def priced(
    name: str, option: Any, model: Any = MODEL, truth: float | None = None, **rest: Any
) -> Case:
    truth = finance.closed_form(option, model) if truth is None else truth
    if isinstance(model, finance.BlackScholes):
        # Sobol' runs double, so they stop here or at 2**14.
        rest.setdefault("stop", 2**13)
    return Case(f"price: {name}", partial(finance.price, option, model), truth, **rest)


def with_formulas() -> Iterator[Case]:
    yield priced("European call", EUROPEAN_CALL)
    far = finance.European(kind="put", strike=40, maturity=1)
    yield priced("European put, far out of the money", far)
    yield priced("European call, volatility 1, five years", LONG_CALL, WILD)
    geometric = finance.Asian(**CALL, average="geometric")
    yield priced("Asian, geometric", geometric)
    yield priced("Lookback call", finance.Lookback(**CALL))
    yield priced("Lookback put", finance.Lookback(**PUT))
    for terms, barrier, kind in [
        (CALL, 130, "up-out"),
        (PUT, 115, "up-in"),
        (CALL, 85, "down-out"),
        (PUT, 85, "down-in"),
    ]:
        option = finance.Barrier(**terms, barrier=barrier, barrier_type=kind)
        yield priced(f"Barrier {kind} {option.kind}", option)


def asian(spot: float = 100, vol: float = VOL) -> float:
    return asian_call(spot, 100, RATE, vol, 1, FIXINGS)


def without_formulas() -> Iterator[Case]:
    yield priced("Asian call", ASIAN_CALL, truth=asian())
    # Linetsky (2004), table 3, case 5, as in tests/finance/published_prices.json.
    option = finance.Asian(kind="call", strike=2, maturity=1)
    model = finance.BlackScholes(spot=2, rate=0.05, vol=0.5)
    yield priced("Asian call, continuous", option, model, 0.2464156905, n=2**10)

    corr = np.array(BASKET.correlations())
    model = finance.BlackScholes(spot=[100] * 4, rate=0, vol=[0.4] * 4, corr=corr)
    basket = finance.Basket(kind="call", strike=100, maturity=5, weights=[0.25] * 4)
    yield priced("Basket of four", basket, model, BASKET.reference)
    vols, corr = np.array([0.2, 0.3]), corr[:2, :2]
    model = finance.BlackScholes(spot=[100, 90], rate=0, vol=vols, corr=corr)
    spread = finance.Basket(kind="call", strike=5, maturity=1, weights=[1, -1])
    truth = basket_call([100, -90], corr * np.outer(vols, vols), 5)
    yield priced("Basket, a spread", spread, model, truth)


def heston() -> Iterator[Case]:
    yield priced("Heston, uncorrelated", EUROPEAN_CALL, CALM)
    yield priced("Heston, Feller broken", EUROPEAN_CALL, ROUGH)


def named_methods() -> Iterator[Case]:
    """Each technique by itself, on ordinary options and on a heavy-tailed one."""

    def by(method: str, case: Case) -> Case:
        run = partial(case.run, method=method)
        return replace(case, name=f"{case.name}, method={method}", run=run)

    for name, option, model, truth in [
        ("Asian call", ASIAN_CALL, MODEL, asian()),
        ("Heston, Feller broken", EUROPEAN_CALL, ROUGH, None),
    ]:
        case = priced(name, option, model, truth, stop=Case.stop)
        for method in finance.methods(option, model):
            if method != "auto":
                yield by(method, case)
    wild = partial(priced, "European call, volatility 1", LONG_CALL, WILD)
    yield by("stratified", wild(stop=Case.stop))
    for method in ("plain", "antithetic", "control", "qmc"):
        yield by(method, wild(claim=Claim.WARNS))


def forward_start(paths: Floats) -> Floats:
    return np.maximum(paths[:, 1] - 1.1 * paths[:, 0], 0)


def general_route() -> Iterator[Case]:
    """Pairs that have no shortcut. Few steps keep the runs cheap."""
    option = finance.PathOption(payoff=forward_start, times=[0.25, 1])
    truth = 100 * float(
        lognormal_call(1, 1.1 * math.exp(-0.75 * RATE), VOL * 0.75**0.5)
    )
    for method in finance.methods(option, MODEL)[:-1]:
        run = partial(finance.price, option, MODEL, method=method)
        yield Case(f"price: PathOption, method={method}", run, truth)
    yield priced("Merton", EUROPEAN_CALL, JUMPY)
    # One date's barrier is a call, less a call and a digital struck at the barrier.
    option = finance.Barrier(**CALL, barrier=130, barrier_type="up-out", monitoring=1)
    low, left, right = lognormal_call(
        100, np.array([100, 129.99, 130.01]) * math.exp(-RATE), VOL
    )
    truth = low - (left + right) / 2 - 30 * (left - right) / 0.02
    yield priced("Barrier, watched on a date", option, truth=truth, stop=Case.stop)
    put = finance.European(**PUT)
    stepped = finance.Asian(**PUT, fixings=1)  # the same payoff, without the shortcut
    run = partial(finance.price, stepped, ROUGH, steps=12)
    yield Case(
        "price: Heston by time steps",
        run,
        finance.closed_form(put, ROUGH),
        2**11,
        stop=9000,
    )
    up, down = (
        finance.closed_form(put, replace(JUMPY, spot=s)) for s in (100.01, 99.99)
    )
    run = partial(finance.greek, "delta", put, JUMPY)
    yield Case("greek: Merton delta, finite-difference", run, (up - down) / 0.02)


def greeks() -> Iterator[Case]:
    def european(spot: float = 100, vol: float = VOL) -> float:
        return float(lognormal_call(spot, 100 * math.exp(-RATE), vol))

    option: Any
    for option, price, methods in [
        (
            EUROPEAN_CALL,
            european,
            ("pathwise", "likelihood-ratio", "finite-difference"),
        ),
        (ASIAN_CALL, asian, ("auto",)),
    ]:
        up, down = price(spot=100.01), price(spot=99.99)
        truths = {
            "delta": (up - down) / 0.02,
            "gamma": (up - 2 * price() + down) / 0.01**2,
            "vega": (price(vol=VOL + 1e-4) - price(vol=VOL - 1e-4)) / 2e-4,
        }
        for method in methods:
            for name, truth in truths.items():
                run = partial(finance.greek, name, option, MODEL, method=method)
                label = f"greek: {type(option).__name__} {name}, {method}"
                yield Case(label, run, truth, n=12_000)


def bermudans() -> Iterator[Case]:
    model = finance.BlackScholes(spot=36, rate=0.06, vol=0.2)
    option = finance.Bermudan(kind="put", strike=40, maturity=1, exercises=2)
    truth = float(lattice_price(option, model))
    for bound, claim in [
        (finance.longstaff_schwartz, Claim.LOWER),
        (finance.dual_upper_bound, Claim.UPPER),
    ]:
        run = partial(bound, option, model, training=2000)
        yield Case(f"Bermudan: {bound.__name__}", run, truth, 2**10, claim, stop=9000)
        # An underlying takes it off the shortcut. The dual's paths are dear.
        general = replace(option, underlying=partial(np.max, axis=1))
        run, name = partial(bound, general, model, training=2000), bound.__name__
        n, modes = (2**10, MODES) if claim is Claim.LOWER else (2**9, [FIXED])
        yield Case(f"Bermudan, general: {name}", run, truth, n, claim, modes, 9000)


def cases() -> Iterator[Case]:
    automatic = with_formulas, without_formulas, heston
    for family in (*automatic, named_methods, general_route, greeks, bermudans):
        yield from family()
