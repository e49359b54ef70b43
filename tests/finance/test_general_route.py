"""Pairs with no shortcut, against published values, formulas and exact simulations."""

import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mclib
from mclib import ReliabilityWarning, finance, processes
from tests.agreement import SIGMAS
from tests.finance.published import values

TERMS = {"kind": "call", "strike": 100, "maturity": 1}
MODEL = finance.BlackScholes(spot=100, rate=0.05, vol=0.3, dividend=0.02)
HESTON = finance.Heston(
    spot=100, rate=0.03, dividend=0.01, v0=0.04, kappa=1, theta=0.06, xi=0.6, rho=-0.7
)
MERTON = finance.Merton(
    spot=100,
    rate=0.05,
    dividend=0.02,
    vol=0.2,
    intensity=2,
    jump_mean=-0.1,
    jump_sd=0.15,
)
PAIR = finance.BlackScholes(
    spot=[100, 90], rate=0.05, vol=[0.3, 0.2], dividend=[0.02, 0.04], corr=0.4
)
UP_OUT = finance.Barrier(**TERMS, barrier=135, barrier_type="up-out")
WITH_FORMULAS = [
    finance.European(**TERMS),
    finance.Asian(**TERMS, average="geometric"),
    finance.Asian(**TERMS, average="geometric", fixings=[0, 0.1, 0.7]),
    finance.Lookback(**TERMS),
    finance.Lookback(**TERMS | {"kind": "put"}),
    UP_OUT,
    finance.Barrier(**TERMS | {"kind": "put"}, barrier=85, barrier_type="down-in"),
    finance.Barrier(**TERMS, barrier=100, barrier_type="down-in"),
]


def agrees(result, exact, slack=0.0):
    return abs(result.value - exact) <= result.half_width(1 - 1e-6) + slack


def disguised(record):
    """The same contract or model under another type, which has no shortcuts."""
    kind = type("Mine", (type(record),), {})
    return kind(**{f.name: getattr(record, f.name) for f in fields(record)})


@pytest.mark.parametrize("option", WITH_FORMULAS)
def test_the_general_route_finds_every_formula(option):
    result = finance.price(disguised(option), MODEL, 20_000, steps=32, rng=0)
    exact = finance.closed_form(option, MODEL)
    assert agrees(result, exact)
    assert not agrees(result, 1.15 * exact)


@pytest.mark.parametrize(
    ("option", "model"),
    [
        (finance.Asian(**TERMS, fixings=12), MODEL),
        (finance.Basket(**TERMS, weights=[2, -1]), PAIR),
        (finance.European(**TERMS), HESTON),
    ],
)
def test_each_technique_agrees_with_the_shortcut_and_earns_its_name(option, model):
    exact, errors = finance.price(option, model, 2**14, rng=1), {}
    assert finance.methods(option, disguised(model))[:4] == (
        "plain",
        "antithetic",
        "control",
        "qmc",
    )
    for method in finance.methods(option, disguised(model)):
        result = finance.price(option, disguised(model), 2**14, method=method, rng=0)
        assert agrees(result, exact.value, SIGMAS * exact.stderr), method
        errors[method] = result.stderr
    assert errors["plain"] > 1.1 * errors["antithetic"]
    assert errors["plain"] > 1.5 * max(errors["control"], errors["qmc"])


def test_sobol_points_fix_the_end_of_the_path_first():
    call = finance.PathOption(
        payoff=lambda s: (s[:, -1] - 100).clip(0), times=np.arange(1, 65) / 64
    )
    result = finance.price(call, MODEL, 2**14, method="qmc", rng=0)
    assert agrees(result, finance.closed_form(finance.European(**TERMS), MODEL))
    assert result.stderr < 0.025  # taken step by step, they leave 0.06


class Digital(finance.European):
    def payoff(self, x):
        return np.asarray(x) > self.strike


def test_a_subclass_is_priced_by_its_own_payoff():
    option, model = Digital(**TERMS), replace(MODEL, dividend=0)
    assert agrees(finance.price(option, model, rng=0), 0.48194, 1e-5)
    with pytest.raises(ValueError, match="PathOption"):
        finance.closed_form(option, model)
    with pytest.raises(ValueError, match="no formula"):
        finance.closed_form_greek("delta", option, model)


class Euler(finance.BlackScholes):
    def step(self, state, t, dt, z):
        state *= 1 + self.rate * dt + self.vol * math.sqrt(dt) * z
        return state


def test_a_replaced_step_is_not_taken_to_be_exact_and_its_bias_is_named():
    model, option = Euler(spot=100, rate=0.5, vol=0.1), finance.European(**TERMS)
    assert "control" not in finance.methods(option, model)
    with pytest.warns(ReliabilityWarning, match="time step"):
        result = finance.price(option, model, 20_000, steps=32, rng=0)
    exact = finance.black_scholes("call", 100, 100, 1, 0.5, 0.1)
    assert not agrees(result, exact)
    assert result.details["bias"] == pytest.approx(exact - result.value, rel=0.25)


@pytest.mark.parametrize("record", values("discrete_barrier"), ids=lambda r: r["name"])
def test_published_discrete_barriers(record):
    dates = int(record["name"].rpartition("=")[2])
    model = finance.BlackScholes(spot=100, rate=0.1, vol=0.2)
    option = finance.Barrier(
        **TERMS | {"maturity": 0.5},
        barrier=95,
        barrier_type="down-out",
        monitoring=dates,
    )
    result = finance.price(option, model, 2**15, method="qmc", rng=0)
    assert agrees(result, record["value"], record["tolerance"])
    assert not agrees(
        result, finance.closed_form(replace(option, monitoring=None), model)
    )
    with pytest.raises(ValueError, match="no closed form"):
        finance.closed_form(option, model)


def test_a_barrier_is_watched_on_its_dates_alone():
    option = replace(UP_OUT, monitoring=[0.25, 0.5])
    paths = np.array([[140.0, 100, 120], [100, 135, 120], [100, 100, 150]])
    assert option.times.tolist() == [0.25, 0.5, 1]
    assert option.pay(paths).tolist() == [0, 0, 50]


def test_a_published_forward_start():
    [record] = values("path_dependent")
    option = finance.PathOption(
        payoff=lambda s: np.maximum(s[:, 1] - 1.1 * s[:, 0], 0), times=[0.25, 1]
    )
    model = finance.BlackScholes(spot=60, rate=0.08, dividend=0.04, vol=0.3)
    result = finance.price(option, model, method="qmc", rng=0)
    assert agrees(result, record["value"], record["tolerance"])
    assert result.stderr < 0.003


def test_a_published_asian_under_heston():
    record = values("heston")[0]
    model = finance.Heston(**{f.name: record["inputs"][f.name] for f in fields(HESTON)})
    option = finance.Asian(**TERMS | {"maturity": 10}, fixings=120)
    result = finance.price(option, model, 20_000, rng=0)
    assert agrees(result, record["value"], record["tolerance"])
    assert result.stderr < 0.07


@pytest.mark.parametrize(
    "changes",
    [
        {"xi": 1, "rho": -0.9, "kappa": 0.5},
        {"xi": 0},
        {"kappa": 0},
        {"v0": 0},
        {"rho": 1},
    ],
)
def test_heston_s_steps_in_hard_regimes(changes):
    option, model = (
        finance.European(**TERMS | {"kind": "put"}),
        replace(HESTON, **changes),
    )
    result = finance.price(disguised(option), model, 2**15, method="qmc", rng=0)
    assert agrees(result, finance.closed_form(option, model))
    assert result.stderr < 0.01 * result.value


def test_a_barrier_under_heston_is_a_mixture_over_the_clock():
    # With no drift or correlation, the price is Black-Scholes run on a random clock.
    model = replace(HESTON, rho=0, dividend=0.03)
    times, vols = processes.grid(1, 200), np.linspace(0.005, 0.9, 180)
    clock = processes.square_root(1, 0.06, 0.6, 0.04, times, 20_000, 1, keep="average")
    flat = replace(MODEL, rate=0.03, dividend=0.03)
    table = [finance.closed_form(UP_OUT, replace(flat, vol=vol)) for vol in vols]
    exact = mclib.summarise(np.interp(np.sqrt(clock), vols, table))
    result = finance.price(UP_OUT, model, 30_000, steps=32, rng=0)
    assert agrees(result, exact.value, SIGMAS * exact.stderr)


@pytest.mark.parametrize("record", values("merton"), ids=lambda r: r["name"])
def test_published_prices_under_merton(record):
    given = record["inputs"]
    model = finance.Merton(
        spot=100,
        rate=given["rate"],
        vol=given["diffusion_vol"],
        intensity=given["intensity"],
        jump_mean=given["log_jump_mean"],
        jump_sd=given["log_jump_sd"],
    )
    option = finance.European(**TERMS | {"maturity": given["maturity"]})
    assert (
        abs(finance.closed_form(option, model) - record["value"]) <= record["tolerance"]
    )
    assert agrees(
        finance.price(option, model, rng=0), record["value"], record["tolerance"]
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"intensity": 0},
        {"vol": 0},
        {"intensity": 900, "jump_mean": 0.002, "jump_sd": 0.01},
    ],
)
def test_merton_s_series_keeps_parity_and_matches_its_paths(changes):
    model, call = replace(MERTON, **changes), finance.European(**TERMS)
    put = replace(call, kind="put")
    gap = finance.closed_form(call, model) - finance.closed_form(put, model)
    assert gap == pytest.approx(100 * (math.exp(-0.02) - math.exp(-0.05)))
    assert agrees(finance.price(put, model, rng=0), finance.closed_form(put, model))


def test_a_barrier_under_merton_against_paths_drawn_from_jump_to_jump():
    level, drift = math.log(0.85), 0.03 - 0.02 - 2 * MERTON.mean_jump

    def exact_draws(size, rng):
        x, left, alive = np.zeros(size), np.ones(size), np.ones(size)
        while left.any():
            dt = np.minimum(rng.exponential(1 / 2, size), left)
            end = x + drift * dt + 0.2 * np.sqrt(dt) * rng.standard_normal(size)
            alive *= 1 - processes.crossing_probability(level, x, end, 0.04 * dt)
            left -= dt
            x = end + (left > 0) * rng.normal(-0.1, 0.15, size)
            alive *= x > level
        return math.exp(-0.05) * alive * np.maximum(100 * np.exp(x) - 100, 0)

    exact = mclib.estimate(exact_draws, 200_000, rng=1)
    option = finance.Barrier(**TERMS, barrier=85, barrier_type="down-out")
    result = finance.price(option, MERTON, 20_000, steps=32, rng=0)
    assert agrees(result, exact.value, SIGMAS * exact.stderr)
    assert not agrees(result, finance.closed_form(finance.European(**TERMS), MERTON))


def test_paths_have_the_model_s_law():
    prices = finance.paths(PAIR, [0, 0.5, 2], 20_000, rng=0)
    assert (prices[:, 0] == [100, 90]).all()
    logs = np.log(prices[:, 2] / prices[:, 1])
    assert (
        stats.kstest(logs[:, 1], stats.norm(-0.015, 0.2 * 1.5**0.5).cdf).pvalue > 1e-6
    )
    assert abs(np.corrcoef(logs.T)[0, 1] - 0.4) < SIGMAS * 0.84 / 20_000**0.5
    for model in HESTON, MERTON:
        put = np.maximum(100 - finance.paths(model, [0.3, 1], 20_000, rng=0)[:, 1], 0)
        exact = finance.closed_form(finance.European(**TERMS | {"kind": "put"}), model)
        assert agrees(mclib.summarise(math.exp(-model.rate) * put), exact)


@pytest.mark.parametrize(
    ("size", "shape"), [(None, (2,)), (0, (0, 2)), ((3, 4), (3, 4, 2))]
)
def test_the_shape_of_paths(size, shape):
    assert finance.paths(HESTON, [0, 1], size).shape == shape
    assert finance.paths(PAIR, [0, 1], size).shape == (*shape, 2)


@pytest.mark.parametrize("model", [HESTON, MERTON])
def test_a_contract_that_pays_today_is_exact(model):
    result = finance.price(finance.Lookback(kind="put", strike=103, maturity=0), model)
    assert (result.value, result.stderr) == (3, 0)


class Pickling(ThreadPoolExecutor):
    def submit(self, task):
        return super().submit(pickle.loads(pickle.dumps(task)))


def test_a_seed_fixes_the_bits_on_any_executor():
    with Pickling(2) as pool:
        for method in finance.methods(UP_OUT, HESTON):
            run = {"n": 4096, "method": method, "steps": 16, "rng": 3}
            here = finance.price(UP_OUT, HESTON, **run)
            assert here == finance.price(UP_OUT, HESTON, **run, executor=pool)


def test_an_interrupt_carries_the_discounted_price_so_far():
    blocks = iter(range(4))

    def impatient(paths):
        if next(blocks) == 3:
            raise KeyboardInterrupt
        return paths[:, -1]

    option = finance.PathOption(payoff=impatient, times=[1])
    with pytest.raises(KeyboardInterrupt) as stopped:
        finance.price(option, MODEL, 10**7, method="plain", rng=0)
    assert agrees(stopped.value.estimate, 100 * math.exp(-0.02))


def test_labels_that_disagree_are_refused():
    spot = pd.Series({"A": 100, "B": 50})
    model = replace(finance.BlackScholes(spot=spot, rate=0, vol=0.2), rate=0.05)
    swapped = pd.Series({"B": 2, "A": 1})
    with pytest.raises(ValueError, match=r"spot: \['A', 'B'\]; weights: \['B', 'A'\]"):
        finance.price(finance.Basket(**TERMS, weights=swapped), model)
    with pytest.raises(ValueError, match="labels differ"):
        replace(model, vol=swapped / 10)
    with pytest.raises(ValueError, match="columns"):
        replace(model, corr=pd.DataFrame(np.eye(2), ["A", "B"], ["B", "A"]))
    right, plain = (
        finance.Basket(**TERMS, weights=w) for w in (swapped[spot.index], [1, 2])
    )
    assert finance.price(right, model, 1024, rng=0) == finance.price(
        plain, model, 1024, rng=0
    )


class Flat(finance.Model):
    spot, rate = 100, 0.0

    def step(self, state, t, dt, z):
        return state + z[:, 0]


@pytest.mark.parametrize(
    ("option", "model", "message"),
    [
        (finance.PathOption(payoff=lambda s: s, times=[1, 2]), MODEL, "one value per"),
        (finance.PathOption(payoff=np.max, times=[1, 2]), MODEL, "axis"),
        (finance.European(**TERMS), Flat(), "step must return"),
        (finance.Asian(**TERMS, fixings=1e7), HESTON, "at most 100,000"),
        (finance.Asian(**TERMS), replace(MERTON, vol=20), "20%"),
        (UP_OUT, PAIR, "1 asset"),
    ],
)
def test_refusals(option, model, message):
    with pytest.raises(ValueError, match=message):
        finance.price(option, model, 1000, rng=0)


@pytest.fixture(scope="module")
def documented():
    """The names left by running the examples of docs/architecture.md."""
    page = Path(__file__).parents[2] / "docs" / "architecture.md"
    section = page.read_text(encoding="utf-8").split("## Finance")[1].split("\n## ")[0]
    names = {"__name__": __name__}
    for block in re.findall(r"```python\n(.*?)```", section, re.DOTALL):
        exec(block, names)
    return names


def test_the_documented_contract(documented):
    # Its periods are independent, and each is a spread of two calls.
    calls = finance.black_scholes("call", 1, [1, 1.05], 0.25, 0.05, 0.3)
    exact = 4 * (calls[0] - calls[1]) * math.exp(-0.05 * 0.75)
    assert agrees(documented["cliquet"], exact)
    assert not agrees(documented["cliquet"], 1.02 * exact)


def test_the_documented_model(documented):
    # With no interest, the price is a gamma variable whose shape is Poisson.
    model, scale = documented["model"], 3**2 / 2
    counts = np.arange(1, 200)
    law = stats.gamma(counts, scale=scale)
    calls = counts * scale * stats.gamma.sf(
        100, counts + 1, scale=scale
    ) - 100 * law.sf(100)
    exact = stats.poisson.pmf(counts, 100 / scale) @ calls
    assert agrees(
        finance.price(finance.European(**TERMS), replace(model, rate=0), rng=0), exact
    )
    assert 0.5 < documented["delta"].value < 0.7
