"""Greeks against differences of exact prices, and against one another."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, finance
from tests.finance.lattice import lattice_price
from tests.laws import Z_LIMIT

GREEKS = ["delta", "gamma", "vega"]
METHODS = ["pathwise", "likelihood-ratio", "finite-difference"]
MODEL = finance.BlackScholes(spot=100, rate=0.04, vol=0.3, dividend=0.02)
CALL = {"kind": "call", "strike": 105, "maturity": 2}
PUT = {"kind": "put", "strike": 95, "maturity": 0.5}
DISCRETE = [
    finance.European(**CALL),
    finance.European(**PUT),
    finance.Asian(**CALL, fixings=4, average="geometric"),
    finance.Asian(**PUT, fixings=[0.2, 0.25, 0.4], average="geometric"),
]
FROM_TODAY = [
    finance.Asian(**CALL, fixings=[0, 1, 2], average="geometric"),
    finance.Asian(**PUT, average="geometric"),
]


def differenced(name, option, price=finance.closed_form, relative=1e-4, model=MODEL):
    field = "vol" if name == "vega" else "spot"
    x = getattr(model, field)
    h = relative * x
    down, middle, up = (
        float(price(option, replace(model, **{field: x + k * h}))) for k in (-1, 0, 1)
    )
    return (up - 2 * middle + down) / h**2 if name == "gamma" else (up - down) / (2 * h)


def assert_agrees(result, exact):
    assert abs(result.value - exact) < Z_LIMIT * result.stderr
    assert result.stderr < 0.05 * abs(exact)


@pytest.mark.parametrize("name", GREEKS)
@pytest.mark.parametrize("option", DISCRETE + FROM_TODAY)
def test_formulas_are_the_derivatives_of_the_price(name, option):
    exact = finance.closed_form_greek(name, option, MODEL)
    assert exact == pytest.approx(differenced(name, option), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", GREEKS)
@pytest.mark.parametrize("option", DISCRETE)
def test_every_method_finds_the_formula(option, name, method):
    result = finance.greek(name, option, MODEL, 300_000, method=method, rng=0)
    assert_agrees(result, differenced(name, option))
    assert (result.n, result.details["method"]) == (300_000, method)


@pytest.mark.parametrize("name", GREEKS)
@pytest.mark.parametrize("option", FROM_TODAY)
def test_an_average_that_starts_today(option, name):
    assert_agrees(finance.greek(name, option, MODEL, rng=0), differenced(name, option))


JUMPS = {"intensity": 1, "jump_mean": -0.1, "jump_sd": 0.15}
HESTON = finance.Heston(
    spot=100, rate=0.04, dividend=0.02, v0=0.09, kappa=1, theta=0.06, xi=0.5, rho=-0.6
)


@pytest.mark.parametrize("name", GREEKS)
@pytest.mark.parametrize(
    ("option", "model", "price", "n"),
    [
        (
            DISCRETE[1],
            finance.Merton(spot=100, rate=0.04, dividend=0.02, vol=0.3, **JUMPS),
            finance.closed_form,
            90_000,
        ),
        (finance.Lookback(**PUT), MODEL, finance.closed_form, 90_000),
        (finance.Bermudan(**PUT, exercises=4), MODEL, lattice_price, 450_000),
    ],
    ids=["Merton", "lookback", "Bermudan"],
)
def test_any_pair_takes_differences(name, option, model, price, n):
    result = finance.greek(name, option, model, n, steps=4, rng=0)
    assert_agrees(result, differenced(name, option, price, 1e-2, model))


def test_the_delta_of_a_payoff_that_jumps():
    option = finance.Barrier(**CALL, barrier=80, barrier_type="down-out")
    result = finance.greek("delta", option, MODEL, steps=4, rng=0)
    assert_agrees(result, differenced("delta", option))


def test_heston_s_vega_is_in_today_s_volatility():
    option = DISCRETE[1]
    up, down = (
        finance.closed_form(option, replace(HESTON, v0=v**2)) for v in (0.301, 0.299)
    )
    assert_agrees(
        finance.greek("vega", option, HESTON, 20_000, rng=0), (up - down) / 0.002
    )
    delta = finance.greek("delta", option, HESTON, 20_000, rng=0)
    assert_agrees(delta, differenced("delta", option, model=HESTON))


def test_several_assets_have_a_delta_each():
    model = replace(MODEL, spot=[100, 90], vol=[0.3, 0.2], corr=0.5)
    exchange = finance.Basket(kind="call", strike=0, maturity=2, weights=[1, -1])
    sd = np.sqrt(2 * (0.09 + 0.04 - 0.06))  # Margrabe's formula
    d = np.log(100 / 90) / sd + np.array([sd, -sd]) / 2
    exact = np.exp(-0.04) * np.array([1, -1]) * stats.norm.cdf(d)
    for result, delta in zip(
        finance.greek("delta", exchange, model, rng=0), exact, strict=True
    ):
        assert_agrees(result, delta)


def test_a_default_bump_that_straddles_a_barrier_is_named():
    option = finance.Barrier(**CALL, barrier=99.9, barrier_type="down-out")
    with pytest.warns(ReliabilityWarning, match="bump"):
        finance.greek("gamma", option, MODEL, 600_000, steps=2, rng=0)


def test_a_fixing_today_allows_a_score_in_the_volatility_only():
    option = FROM_TODAY[0]
    vega = finance.greek("vega", option, MODEL, method="likelihood-ratio", rng=0)
    assert_agrees(vega, differenced("vega", option))
    for name, method in (("delta", "likelihood-ratio"), ("gamma", "pathwise")):
        with pytest.raises(ValueError, match="time 0"):
            finance.greek(name, option, MODEL, method=method)


def two_fixings_by_quadrature(option, model):
    """Given the first fixing, half the second is a European call's underlying."""
    z = np.linspace(-9, 9, 3601)
    weights = np.exp(-(z**2) / 2)
    growth = model.rate - model.dividend - model.vol**2 / 2
    first = model.spot * np.exp(growth + model.vol * z)
    strike = option.strike - first / 2
    call = finance.black_scholes(
        "call",
        first / 2,
        np.maximum(strike, 0),
        1,
        model.rate,
        model.vol,
        model.dividend,
    )
    value = call + np.exp(-model.rate) * np.maximum(-strike, 0)
    return np.exp(-model.rate) * weights @ value / weights.sum()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", GREEKS)
def test_an_arithmetic_average_against_quadrature(name, method):
    option = finance.Asian(**CALL, fixings=2)
    result = finance.greek(name, option, MODEL, 400_000, method=method, rng=0)
    assert_agrees(result, differenced(name, option, two_fixings_by_quadrature))


@pytest.mark.parametrize("name", GREEKS)
def test_a_very_volatile_call_needs_no_warning(name):
    wild = replace(MODEL, vol=1.5)
    for option in DISCRETE[0], DISCRETE[2]:
        exact = finance.closed_form_greek(name, option, wild)
        assert_agrees(finance.greek(name, option, wild, 200_000, rng=0), exact)
    option = finance.Asian(**CALL, fixings=2)
    exact = differenced(name, option, two_fixings_by_quadrature, 1e-2, wild)
    assert_agrees(finance.greek(name, option, wild, 200_000, rng=0), exact)


def test_the_currency_unit_does_not_change_delta():
    def delta(unit):
        option = finance.European(kind="call", strike=unit, maturity=1)
        model = replace(MODEL, spot=unit)
        return finance.greek("delta", option, model, method=METHODS[2], rng=0).value

    assert delta(1e-160) == pytest.approx(delta(1))


def test_a_wide_bump_estimates_the_difference_and_not_the_derivative():
    option = DISCRETE[0]
    result = finance.greek("delta", option, MODEL, 400_000, bump=50, rng=0)
    assert_agrees(result, differenced("delta", option, relative=0.5))
    assert (
        abs(result.value - differenced("delta", option)) > 2 * Z_LIMIT * result.stderr
    )


def test_the_default_bump_keeps_its_promised_bias():
    option = DISCRETE[0]
    result = finance.greek("gamma", option, MODEL, method="finite-difference", rng=0)
    wide = differenced("gamma", option, relative=result.details["bump"] / MODEL.spot)
    assert wide == pytest.approx(differenced("gamma", option), rel=3e-4)


def test_a_bias_above_the_error_bar_is_named():
    sure = finance.Asian(kind="call", strike=0, maturity=1)
    with pytest.warns(ReliabilityWarning, match="time step"):
        finance.greek("delta", sure, replace(MODEL, vol=1e-4), 1000, rng=0)


def test_a_greek_that_no_path_saw_warns():
    remote = finance.European(kind="call", strike=1e4, maturity=1)
    with pytest.warns(ReliabilityWarning, match="non-zero"):
        assert finance.greek("delta", remote, MODEL, 1000, rng=0).stderr > 0


def test_a_zero_strike_call_is_the_share():
    option = finance.European(kind="call", strike=0, maturity=2)
    exact = [finance.closed_form_greek(name, option, MODEL) for name in GREEKS]
    assert exact == pytest.approx([np.exp(-0.04), 0, 0], abs=1e-12)


def test_workers_change_no_bit():
    option = finance.Asian(**CALL, fixings=12)
    one, two = (finance.greek("vega", option, MODEL, rng=0, workers=k) for k in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "rho"}, "name must be one of"),
        ({"method": "adjoint"}, "method must be one of"),
        ({"bump": 0}, "bump must be"),
        ({"bump": 100}, "bump must be"),
        ({"bump": 1, "method": "pathwise"}, "only for method"),
        ({"model": replace(MODEL, vol=1e-9), "method": METHODS[2]}, "too small"),
        ({"model": replace(MODEL, vol=0)}, "above 0"),
        ({"model": replace(MODEL, spot=[1, 2])}, "1 asset"),
        ({"option": finance.Lookback(**CALL), "method": "pathwise"}, "finite-diff"),
        ({"option": finance.Asian(**CALL, fixings=1e7)}, "at most 100,000 dates"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        finance.greek(
            **{"name": "delta", "option": DISCRETE[0], "model": MODEL, **change}
        )


def test_an_arithmetic_average_has_no_formula():
    with pytest.raises(ValueError, match="no formula"):
        finance.closed_form_greek("delta", finance.Asian(**CALL), MODEL)
