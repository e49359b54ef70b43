from functools import partial

import numpy as np
import pytest
from scipy import stats

from mclib.sampling import conditional_rejection, rejection
from tests.laws import assert_law, assert_mean

N = 50_000


def parabola(x):
    return 3 * x**2


@pytest.mark.parametrize("bound", [3, 40])
def test_law_waiting_time_and_their_independence(bound):
    sample = rejection(parabola, stats.uniform(), bound, N, 1)
    assert_law(sample.draws, stats.beta(3, 1), unlike=stats.beta(3.3, 1))
    assert_law(sample.trials, stats.geom(1 / bound), unlike=stats.geom(0.9 / bound))
    assert_law(sample.draws[sample.trials > bound], stats.beta(3, 1))
    assert sample.acceptance_rate == pytest.approx(1 / sample.trials.mean())


def test_a_discrete_unnormalised_target():
    sample = rejection(
        lambda k: 1 / k**2,
        lambda size, rng: np.floor(1 / (1 - rng.random(size))),
        2,
        N,
        1,
        proposal_density=lambda k: 1 / (k * (k + 1)),
    )
    assert_mean(sample.draws == 1, 6 / np.pi**2)
    assert_mean(sample.trials, 12 / np.pi**2)


def test_vectors():
    target = stats.multivariate_normal([0, 0])
    proposal = stats.multivariate_normal([0, 0], 4)
    x = np.asarray(rejection(target, proposal, 4, 10_000, 1))
    assert_law((x**2).sum(axis=1), stats.chi2(2))
    assert rejection(target, proposal, 4, rng=1).draws.shape == (2,)


def test_the_result_is_a_draw_for_the_engine():
    from mclib import estimate

    found = estimate(partial(rejection, parabola, stats.uniform(), 3), N, rng=1)
    assert abs(found.value - 0.75) < 5.5 * found.stderr


def test_conditioning():
    sample = conditional_rejection(stats.norm(), lambda x: x > 1, N, 1)
    assert_law(sample.draws, stats.truncnorm(1, np.inf))
    assert_mean(sample.trials, 1 / stats.norm.sf(1))


@pytest.mark.parametrize(
    ("target", "bound", "message"),
    [
        (parabola, 2, "bound 2 is too low"),
        (parabola, 1e12, "acceptance rate is about 1e-12"),
        (lambda x: x - 0.5, 1, "at least 0"),
        (lambda x: x * np.nan, 1, "got nan"),
        (stats.norm(), 3, "must cover the target's support"),
        (stats.poisson(1), 3, "both discrete"),
    ],
)
def test_refusals(target, bound, message):
    with pytest.raises(ValueError, match=message):
        rejection(target, stats.uniform(), bound, 1000, 1)


def test_bad_events():
    with pytest.raises(ValueError, match="acceptance rate is below"):
        conditional_rejection(stats.uniform(), lambda x: x < 1e-12, rng=1)
    with pytest.raises(ValueError, match="True or False"):
        conditional_rejection(stats.uniform(), lambda x: x, 10, 1)


def test_a_bare_proposal_needs_its_density():
    with pytest.raises(TypeError, match="proposal_density"):
        rejection(parabola, lambda size, rng: rng.random(size), 3)
