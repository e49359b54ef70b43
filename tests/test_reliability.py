import numpy as np
import pytest
from scipy import stats

import mclib
from mclib import ReliabilityWarning

RUNS = 100


def divergent(size, rng):
    x, y = rng.random((2, size))
    return np.abs(np.sin(x * y) / (x - 0.5))


def ridge_and_shelf(size, rng):
    """Uniform on (0, 1), but for one draw in 100 on a thin shelf that ends at 1.5."""
    shelf = 1 + np.minimum(4e-4 * rng.pareto(1, size), 0.5)
    return np.where(rng.random(size) < 0.99, rng.random(size), shelf)


HEAVY = {
    "power": lambda size, rng: rng.random(size) ** -0.8,
    "exp(5Z)": lambda size, rng: np.exp(5 * rng.standard_normal(size)),
    "divergent": divergent,
    "left tail, far from 0": lambda size, rng: 1e6 - rng.random(size) ** -0.8,
}
LIGHT = {
    "uniform": lambda size, rng: rng.random(size),
    "narrow peak": lambda size, rng: rng.random(size) ** 1000,
    "ridge and shelf": ridge_and_shelf,
    "rare event": lambda size, rng: rng.random(size) < 1e-3,
    "normal": lambda size, rng: rng.standard_normal(size),
    "exponential": lambda size, rng: rng.exponential(size=size),
}


def warnings_over_runs(draw):
    return [mclib.estimate(draw, 1e5, rng=seed).warnings for seed in range(RUNS)]


@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
@pytest.mark.parametrize("name", HEAVY)
def test_heavy_tails_warn(name):
    found = warnings_over_runs(HEAVY[name])
    assert sum("heavy tail" in "".join(texts) for texts in found) >= 0.9 * RUNS


@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
@pytest.mark.parametrize("name", LIGHT)
def test_light_tails_do_not(name):
    assert sum(map(bool, warnings_over_runs(LIGHT[name]))) <= 0.02 * RUNS


@pytest.mark.parametrize("index", [0.7, 1.25, 3])
def test_tail_index_of_a_pareto_law(index):
    values = stats.pareto(index).rvs(200_000, random_state=0)
    stderr = (1 + 1 / index) / np.sqrt(1000)
    assert abs(1 / mclib.tail_index(values) - 1 / index) < 5 * stderr


def test_event_never_hit_has_the_rule_of_three_for_its_interval():
    with pytest.warns(ReliabilityWarning, match="none of 10,000"):
        result = mclib.estimate(lambda size, rng: rng.random(size) > 2, 10_000)
    assert result.value == 0
    assert result.ci()[1] == pytest.approx(1 - 0.05 ** (1 / 10_000), rel=0.01)


def test_event_always_hit_warns_but_a_constant_does_not():
    with pytest.warns(ReliabilityWarning, match="all 1,000"):
        assert mclib.summarise([True] * 1000).stderr > 0
    assert mclib.summarise([0.1] * 1000) == mclib.Estimate(0.1, 0, 1000, 999)


@pytest.mark.parametrize("common", [0, 7])
def test_few_informative_draws_warn(common):
    with pytest.warns(ReliabilityWarning, match="only 5 of 1,000"):
        mclib.summarise([common] * 995 + [-3, 1, 1, 9, 12])


def test_a_few_outliers_among_ordinary_draws_warn():
    values = np.append(np.linspace(0, 1, 100_000), [1e3] * 4)
    with pytest.warns(ReliabilityWarning, match="dominate"):
        mclib.summarise(values)


def test_relative_tolerance_keeps_going_until_a_rare_event_is_seen():
    result = mclib.estimate(lambda size, rng: rng.random(size) < 2e-5, rtol=0.25, rng=0)
    assert abs(result.value - 2e-5) < 5 * result.stderr < 2e-5
