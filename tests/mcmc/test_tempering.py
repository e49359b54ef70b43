import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, mcmc
from tests.mcmc.helpers import agrees


def two_modes(gap, sd=1.0):
    """A quarter of the mass at -gap in every coordinate, and the rest at gap."""

    def logpdf(x):
        low, high = ((((x - at) / sd) ** 2).sum(axis=1) / 2 for at in (-gap, gap))
        return np.logaddexp(np.log(0.25) - low, np.log(0.75) - high)

    return logpdf


@pytest.mark.parametrize(
    ("d", "gap", "sd"), [(1, 12, 1), (1, 50, 0.2), (1, 3e-5, 1e-6), (2, 10, 1)]
)
def test_a_mode_that_no_start_is_near_gets_its_weight(d, gap, sd):
    run = mcmc.parallel_tempering(
        two_modes(gap, sd), np.full((16, d), gap), 1500, rng=0
    )
    first = run.draws[..., 0]
    assert agrees(first < 0, 0.25)
    assert not agrees(first < 0, 0.35)
    assert agrees(((np.abs(first) - gap) / sd) ** 2, 1)
    assert np.ptp(run.details["swap_rates"]) < 0.2
    assert run.details["temperatures"][[0, -1]] == pytest.approx([1, 1e5])


def test_tails_too_heavy_for_a_plain_power_are_no_trouble():
    def logpdf(x):
        low, high = (-2 * np.log1p((x[:, 0] - at) ** 2 / 3) for at in (-30, 30))
        return np.logaddexp(np.log(0.25) + low, np.log(0.75) + high)

    run = mcmc.parallel_tempering(logpdf, np.full((16, 1), 30), 1000, rng=0)
    tail = stats.t(3).sf(30)
    assert agrees(run.draws < 0, 0.25 * (1 - tail) + 0.75 * tail)


def test_the_broad_factor_leaves_no_trace_even_when_it_is_narrow():
    law = stats.gamma(3)
    run = mcmc.parallel_tempering(law, np.ones((16, 1)), 1000, hottest=1.5, rng=0)
    assert agrees(run.draws, 3)
    assert agrees(run.draws > 6, law.sf(6))


def test_a_run_too_short_to_descend_the_ladder_warns():
    with pytest.warns(ReliabilityWarning, match="too few to weigh the modes"):
        run = mcmc.parallel_tempering(two_modes(12), np.zeros((8, 1)), 2, rng=0)
    assert len(run.warnings) == 1


def test_the_ladder_is_frozen_after_the_warm_up():
    short, long = (
        mcmc.parallel_tempering(two_modes(5), np.zeros((2, 1)), n, rng=0)
        for n in (100, 200)
    )
    assert (short.draws == long.draws[:, :100]).all()
    assert (short.details["temperatures"] == long.details["temperatures"]).all()


@pytest.mark.parametrize("hottest", [1, np.inf, np.nan])
def test_a_useless_temperature_is_refused(hottest):
    with pytest.raises(ValueError, match="hottest"):
        mcmc.parallel_tempering(two_modes(5), [[0]], 10, hottest=hottest)
