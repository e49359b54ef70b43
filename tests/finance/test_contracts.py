"""Options and models refuse nonsense, and accept every reasonable spelling."""

import numpy as np
import pytest

from mclib import finance

TERMS = {"kind": "call", "strike": 100, "maturity": 1}
MARKET = {"spot": 100, "rate": 0.05, "vol": 0.2}
THREE = MARKET | {"spot": [1, 2, 3]}
HESTON = {"spot": 100, "rate": 0, "v0": 0.04, "kappa": 1, "theta": 0.04, "xi": 0.5}
MERTON = MARKET | {"intensity": 1, "jump_mean": 0, "jump_sd": 0.1}
BARRIER = TERMS | {"barrier": 90, "barrier_type": "down-in"}


@pytest.mark.parametrize(
    ("record", "good", "name", "bad"),
    [
        (finance.European, TERMS, "kind", "Call"),
        (finance.European, TERMS, "strike", -1),
        (finance.European, TERMS, "strike", [90, 100]),
        (finance.European, TERMS, "maturity", np.nan),
        (finance.Asian, TERMS, "fixings", 0),
        (finance.Asian, TERMS, "fixings", 2.5),
        (finance.Asian, TERMS, "fixings", []),
        (finance.Asian, TERMS, "fixings", [0.5, 0.25]),
        (finance.Asian, TERMS, "fixings", [0.5, 1.5]),
        (finance.Asian, TERMS, "average", "harmonic"),
        (finance.Basket, TERMS, "weights", 0.5),
        (finance.Barrier, BARRIER, "barrier", 0),
        (finance.Barrier, BARRIER, "barrier_type", "up"),
        (finance.Barrier, BARRIER, "monitoring", [0.5, 2]),
        (finance.PathOption, {"payoff": np.sum}, "times", [1, 1]),
        (finance.Merton, MERTON, "intensity", -1),
        (finance.Merton, MERTON, "jump_sd", 15),
        (finance.Bermudan, TERMS, "exercises", [-0.5, 1]),
        (finance.BlackScholes, MARKET, "spot", 0),
        (finance.BlackScholes, MARKET, "spot", []),
        (finance.BlackScholes, MARKET, "vol", -0.2),
        (finance.BlackScholes, THREE, "vol", [0.1, 0.2]),
        (finance.BlackScholes, THREE, "corr", 1.5),
        (finance.BlackScholes, THREE, "corr", -0.6),
        (finance.BlackScholes, THREE, "corr", np.eye(2)),
        (finance.BlackScholes, THREE, "corr", np.tri(3)),
        (finance.BlackScholes, THREE, "corr", 0.04 * np.eye(3)),
        (finance.Heston, HESTON, "rho", -1.1),
        (finance.Heston, HESTON, "v0", -0.01),
    ],
)
def test_a_bad_value_is_refused_by_name(record, good, name, bad):
    with pytest.raises(ValueError, match=name):
        record(**good | {name: bad})


def test_text_is_not_a_number():
    with pytest.raises(TypeError, match="strike"):
        finance.European(**TERMS | {"strike": "100"})


def test_spellings_agree_and_inputs_are_not_kept():
    spots = np.array([100.0, 96.0])
    first = finance.BlackScholes(spot=spots, rate=0, vol=0.2, corr=0.5)
    spots[0] = 1
    second = finance.BlackScholes(
        spot=(100, 96), rate=0, vol=[0.2, 0.2], corr=[[1, 0.5], [0.5, 1]]
    )
    assert {first} == {second}
    np.testing.assert_allclose(first.covariance, [[0.04, 0.02], [0.02, 0.04]])


def test_a_last_fixing_may_overshoot_by_rounding():
    option = finance.Asian(**TERMS | {"maturity": 0.3}, fixings=[0.1, 0.2, 0.1 * 3])
    assert option.times[-1] == 0.3
