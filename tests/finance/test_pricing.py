"""Simulated prices against published figures, closed forms and quadrature."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, finance
from tests.finance.published import OPTIONS, contract, records

TERMS = {"kind": "call", "strike": 100, "maturity": 1}
MODEL = finance.BlackScholes(spot=100, rate=0.05, vol=0.3, dividend=0.02)
WILD = replace(MODEL, vol=1.0, rate=-0.01)
HESTON = finance.Heston(spot=100, rate=0.02, v0=0.04, kappa=1, theta=0.06, xi=0.5)
SIMULATED = records(*OPTIONS.keys() - {"bermudan"})
ONE_OF_EACH = [
    next(
        r for r in reversed(SIMULATED) if r["product"] == name and r["tolerance"] < 1e-3
    )
    for name in sorted(OPTIONS.keys() - {"bermudan"})
]
ONE_OF_EACH += [records(name)[1] for name in ("asian_arithmetic", "basket", "heston")]
quietly = pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")


def agrees(result, exact, slack=0.0):
    """A right estimate fails this once in 100,000 runs."""
    return abs(result.value - exact) <= result.half_width(1 - 1e-5) + slack


@pytest.mark.parametrize("record", SIMULATED, ids=lambda r: r["product"])
def test_published_prices_with_default_settings(record):
    result = finance.price(*contract(record), rng=0)
    assert agrees(result, record["value"], record["tolerance"])
    assert 1e-12 < result.stderr < 5e-4 * result.value
    assert result.details["bias"] < result.stderr / 4


@quietly
@pytest.mark.parametrize("record", ONE_OF_EACH, ids=lambda r: r["product"])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_every_method_agrees_and_keeps_to_its_budget(record, kind):
    option, model = contract(record)
    exact, slack = record["value"], record["tolerance"]
    if kind != option.kind:
        option = replace(option, kind=kind)
        finest = finance.price(option, model, 2**15, rng=1)
        exact, slack = finest.value, finest.half_width(1 - 1e-5)
    for method in finance.methods(option, model):
        result = finance.price(option, model, 2**13, method=method, rng=2)
        assert agrees(result, exact, slack), method
        assert 2**12 < result.n <= 2**13, method
        assert result.stderr > 1e-12, method


def test_each_method_earns_its_name():
    option = finance.Asian(**TERMS, fixings=12)
    error = {
        method: finance.price(option, MODEL, 2**14, method=method, rng=0).stderr
        for method in finance.methods(option, MODEL)
    }
    gains = {"antithetic": 1.2, "parity": 1.15, "importance": 2, "stratified": 10}
    gains |= {"control": 15, "conditional": 20, "qmc": 20}
    gains |= {"preintegration": 500, "auto": 10_000}
    for method, gain in gains.items():
        assert error["plain"] > gain * error[method], method


@pytest.mark.parametrize(
    ("kind", "strike", "vol"),
    [("call", 100, 1), ("call", 400, 3), ("put", 20, 0.15)],
)
def test_strata_follow_the_payoff_into_the_tail(kind, strike, vol):
    option = finance.European(kind=kind, strike=strike, maturity=5)
    model = replace(MODEL, vol=vol)
    exact = finance.closed_form(option, model)
    result = finance.price(option, model, method="stratified", rng=0)
    assert agrees(result, exact)
    assert result.stderr < 2e-3 * exact


def like_the_published(kind, maturity):
    terms = TERMS | {"kind": kind, "maturity": maturity}
    yield finance.European(**terms)
    yield finance.Lookback(**terms)
    yield finance.Asian(**terms, average="geometric", fixings=[0, 0.1, maturity])
    for side, level in (("up", 135), ("down", 80)):
        for effect in ("in", "out"):
            name = f"{side}-{effect}"
            yield finance.Barrier(**terms, barrier=level, barrier_type=name)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("maturity", [0.5, 20])
@pytest.mark.parametrize("model", [MODEL, WILD], ids=["usual", "wild"])
def test_against_closed_forms(kind, maturity, model):
    for option in like_the_published(kind, maturity):
        result = finance.price(option, model, rng=0)
        exact = finance.closed_form(option, model)
        assert agrees(result, exact), option
        assert not agrees(result, exact * 1.01), option


def two_terms(option, means, sds, rho):
    """Integrate Black's formula for the first term over the law of the second."""
    z = np.linspace(-12, 12, 24_001)
    first, second = (
        mean * np.exp(sd * z - sd**2 / 2)
        for mean, sd in zip(means, (rho * sds[0], sds[1]))
    )
    strike, vol = option.strike - second, sds[0] * math.sqrt(1 - rho**2)
    paid = finance.black_scholes(option.kind, first, np.maximum(strike, 0), 1, 0, vol)
    paid += (option.kind == "call") * np.maximum(-strike, 0)
    return np.trapezoid(paid * stats.norm.pdf(z), z)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("rho", [-1, -0.9, 0, 0.95, 1])
@pytest.mark.parametrize(("weight", "strike"), [(1, 200), (-1, 5), (-1, -20)])
@pytest.mark.parametrize("maturity", [1, 10])
def test_two_assets_against_quadrature(kind, rho, weight, strike, maturity):
    vols = np.array([0.6, 0.25])
    model = finance.BlackScholes(spot=[100, 90], rate=0, vol=vols, corr=rho)
    option = finance.Basket(
        kind=kind, strike=strike, maturity=maturity, weights=[1, weight]
    )
    exact = two_terms(option, [100, 90 * weight], vols * math.sqrt(maturity), rho)
    assert agrees(finance.price(option, model, 2**14, rng=0), exact, 2e-5)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_uneven_fixings_at_high_volatility_against_quadrature(kind):
    option = finance.Asian(kind=kind, strike=100, maturity=12, fixings=[0, 3, 10])
    means = 100 / 3 * np.exp(-0.03 * np.array([10, 3]))
    net = replace(option, strike=100 - 100 / 3)
    exact = math.exp(0.12) * two_terms(net, means, np.sqrt([10, 3]), math.sqrt(0.3))
    assert agrees(finance.price(option, WILD, rng=0), exact, 1e-6)


def test_continuous_average_is_not_a_fine_discrete_one():
    record = records("asian_arithmetic")[1]
    option, model = contract(record)
    discrete = replace(option, fixings=np.linspace(0, 1, 129))
    assert not agrees(finance.price(discrete, model, 2**13, rng=0), record["value"])


@pytest.mark.parametrize(
    ("maturity", "changes"),
    [
        (10, {"kappa": 0.5, "theta": 0.04, "xi": 1, "rho": -0.9}),
        (5, {"xi": 1, "rho": 0.7}),
        (30, {"kappa": 2, "theta": 0.2, "rho": -0.95}),
        (1, {"v0": 0.01, "theta": 0.04, "xi": 1, "rho": -1}),
        (2, {"kappa": 0, "rho": -0.3}),
        (1, {"v0": 0, "dividend": 0.06, "rho": 0.3}),
        (1, {"xi": 1e-4, "rho": -0.5}),
        (1, {"xi": 0}),
    ],
)
def test_heston_in_hard_regimes(maturity, changes):
    option = finance.European(kind="call", strike=105, maturity=maturity)
    model = replace(HESTON, **changes)
    result, exact = (
        finance.price(option, model, 2**15, rng=0),
        finance.closed_form(option, model),
    )
    assert agrees(result, exact)
    assert not agrees(result, 1.1 * exact)


def test_a_loose_tolerance_leaves_heston_s_bias_below_the_error_bar():
    option = finance.European(kind="call", strike=130, maturity=1)
    result = finance.price(option, replace(HESTON, rho=-0.5), atol=1, rng=0)
    assert result.details["bias"] < result.stderr / 4


@pytest.mark.filterwarnings("ignore:control")
def test_heston_s_bias_bound_holds_and_is_named(monkeypatch):
    monkeypatch.setattr("mclib.finance._shortcuts.heston._TERMS", [1])
    option = finance.European(kind="put", strike=100, maturity=10)
    model = replace(HESTON, kappa=0.5, theta=0.04, xi=1, rho=-0.9)
    with pytest.warns(ReliabilityWarning, match="bias"):
        result = finance.price(option, model, 400_000, rng=0)
    exact = finance.closed_form(option, model)
    assert not agrees(result, exact)
    assert agrees(result, exact, result.details["bias"])


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(("maturity", "vol"), [(0, 0.3), (2, 0)])
def test_without_randomness_nothing_is_simulated(kind, maturity, vol):
    model = replace(MODEL, vol=vol)
    for option in like_the_published(kind, 2):
        if isinstance(option, finance.Asian):
            option = replace(option, fixings=None)
        option = replace(option, maturity=maturity, strike=103)
        for method in finance.methods(option, model):
            result = finance.price(option, model, method=method)
            assert (result.n, result.stderr) == (0, 0)
            assert result.value == pytest.approx(finance.closed_form(option, model))


def test_edge_values():
    at_expiry = finance.European(kind="call", strike=100, maturity=0)
    assert finance.price(at_expiry, MODEL).value == 0
    assert finance.price(at_expiry, HESTON).value == 0
    still = finance.BlackScholes(spot=100, rate=0.04, vol=0)
    certain = finance.price(replace(at_expiry, strike=103, maturity=2), still)
    assert certain.value == pytest.approx(4.9190163, abs=5e-8)


@pytest.mark.parametrize(
    "model", [MODEL, WILD, HESTON], ids=["usual", "wild", "heston"]
)
def test_a_zero_strike_buys_the_asset(model):
    call = finance.European(kind="call", strike=0, maturity=3)
    asset = 100 * math.exp(-3 * model.dividend)
    assert agrees(finance.price(call, model, rng=0), asset, 1e-12)
    assert finance.price(replace(call, kind="put"), model).value == 0


@pytest.mark.parametrize(("side", "level"), [("up", 95), ("up", 100), ("down", 105)])
def test_a_barrier_already_crossed(side, level):
    born = finance.Barrier(**TERMS, barrier=level, barrier_type=f"{side}-in")
    dead = replace(born, barrier_type=f"{side}-out")
    vanilla = finance.closed_form(finance.European(**TERMS), MODEL)
    assert finance.closed_form(born, MODEL) == vanilla
    assert finance.closed_form(dead, MODEL) == finance.price(dead, MODEL).value == 0
    result = finance.price(born, MODEL, rng=0)
    assert agrees(result, vanilla)
    assert result.stderr > 1e-12


def test_far_out_of_the_money_keeps_relative_accuracy():
    option = finance.European(kind="call", strike=1000, maturity=1)
    result = finance.price(option, MODEL, rtol=1e-3, rng=0)
    assert agrees(result, finance.closed_form(option, MODEL))
    assert result.half_width() <= 1e-3 * result.value < 1e-14


def test_an_option_that_never_paid_warns():
    option = finance.European(kind="call", strike=1000, maturity=1)
    with pytest.warns(ReliabilityWarning, match="non-zero"):
        finance.price(option, MODEL, 1000, method="plain", rng=0)
    with pytest.warns(ReliabilityWarning, match="never paid"):
        finance.price(replace(option, kind="put"), MODEL, 1000, method="parity", rng=0)


@quietly
@pytest.mark.parametrize(
    ("method", "variance", "n"), [("qmc", 5, 2048), ("qmc", 1, 2048), ("plain", 5, 512)]
)
def test_a_missed_tail_does_not_shrink_the_error_bar(method, variance, n):
    option = finance.European(kind="call", strike=100, maturity=variance)
    exact, rng = finance.closed_form(option, WILD), np.random.default_rng(0)
    runs = [finance.price(option, WILD, n, method=method, rng=rng) for _ in range(150)]
    # What a run with no draw beyond this level loses is a call struck there.
    law = stats.lognorm(variance**0.5, scale=100 * math.exp(-0.53 * variance))
    lost = finance.closed_form(replace(option, strike=law.isf(2 / n)), WILD)
    assert min(run.stderr for run in runs) == pytest.approx(lost, rel=0.03)
    assert min((run.value - exact) / run.stderr for run in runs) > -5


def test_a_tolerance_met_only_by_missing_the_tail_warns(monkeypatch):
    monkeypatch.setattr(
        "mclib.finance._shortcuts.leading_normal.LeadingNormal.unseen", lambda *_: 1.0
    )
    with pytest.warns(ReliabilityWarning, match="tolerance was not met"):
        finance.price(finance.European(**TERMS), MODEL, method="qmc", atol=0.1, rng=0)


def test_a_relative_tolerance_refers_to_the_price_not_its_partner():
    option = finance.European(kind="call", strike=150, maturity=1)
    result = finance.price(option, MODEL, method="parity", rtol=0.05, rng=0)
    assert result.half_width() <= 0.05 * result.value


class Pickling(ThreadPoolExecutor):
    """Sends tasks as a process pool would."""

    def submit(self, task):
        return super().submit(pickle.loads(pickle.dumps(task)))


@quietly
@pytest.mark.parametrize("record", ONE_OF_EACH, ids=lambda r: r["product"])
def test_tasks_can_be_pickled_and_give_the_same_bits(record):
    pair = contract(record)
    with Pickling(2) as pool:
        for method in finance.methods(*pair):
            here = finance.price(*pair, 4096, method=method, rng=3)
            assert here == finance.price(
                *pair, 4096, method=method, rng=3, executor=pool
            )


@pytest.mark.parametrize("record", [records("basket")[1], records("european")[0]])
def test_auto_s_error_bar_matches_its_errors(record):
    pair, rng, runs = contract(record), np.random.default_rng(0), 200
    exact = record["value"] if "weights" in record else finance.closed_form(*pair)
    results = [finance.price(*pair, 4096, rng=rng) for _ in range(runs)]
    hits = sum(abs(r.value - exact) <= r.half_width(0.7) for r in results)
    assert stats.binomtest(hits, runs, 0.7).pvalue > 1e-5


@pytest.mark.parametrize(
    ("arguments", "keywords", "error", "message"),
    [
        ((finance.Lookback(**TERMS), HESTON), {"steps": 0}, ValueError, "steps"),
        ((finance.Lookback(**TERMS), MODEL), {"method": "parity"}, ValueError, "'qmc'"),
        ((finance.Asian(**TERMS, fixings=10**5), MODEL), {}, ValueError, "continuous"),
        ((MODEL, finance.European(**TERMS)), {}, TypeError, "option"),
        ((finance.Basket(**TERMS, weights=[1, 1]), MODEL), {}, ValueError, "weights"),
        ((finance.European(**TERMS), replace(MODEL, vol=30)), {}, ValueError, "20%"),
        (
            (finance.European(**TERMS), replace(MODEL, vol=0), 10.5),
            {},
            ValueError,
            "n must",
        ),
        ((finance.European(**TERMS), MODEL), {"seed": 1}, TypeError, "seed"),
    ],
)
def test_refusals(arguments, keywords, error, message):
    with pytest.raises(error, match=message):
        finance.price(*arguments, **keywords)
