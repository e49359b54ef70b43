"""The particle filter against Kalman's filter and the forward algorithm."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.particle_models import FLOWS, NILE, kalman, nile_loglik
from mclib import ReliabilityWarning, smc
from mclib.course import verify
from mclib.smc import _islands

DATA = FLOWS[1:]


def run(data=DATA, n=20_000, rng=0, **changes):
    return smc.particle_filter(**NILE | changes, data=data, n=n, rng=rng)


def assert_near(found, means):
    limit = stats.t.isf(1e-7 / found.means.size, found.log_likelihood.df)
    assert (np.abs(found.means - means) <= limit * found.stderrs).all()


def test_the_nile_agrees_with_kalman():
    total, means = kalman(DATA)
    assert total == pytest.approx(-632.5456251156737)  # statsmodels' parameters
    found = run()
    verify.estimate("the log-likelihood", found.log_likelihood, total)
    assert_near(found, means)
    assert found.log_likelihood.n == 20_000 * 99
    wrong = run(move=lambda t, x, rng: x + 100 * rng.normal(size=len(x)))
    with verify.fails("another model"):
        verify.estimate("the log-likelihood", wrong.log_likelihood, total)


@pytest.mark.parametrize("spelling", ["nan", "none", "masked"])
def test_missing_observations_are_skipped(spelling):
    gaps = (np.arange(99) % 7 == 0) | (np.arange(99) > 90)
    data = np.where(gaps, np.nan, DATA)
    given = {
        "nan": data,
        "none": [None if gap else y for gap, y in zip(gaps, DATA)],
        "masked": np.ma.array(DATA, mask=gaps),
    }
    total, means = kalman(data)
    found = run(given[spelling])
    verify.estimate("the log-likelihood", found.log_likelihood, total)
    assert_near(found, means)


def test_vector_states_and_observations():
    data = np.column_stack([DATA[:8], DATA[20:28]])
    found = run(
        data,
        40_000,
        initial=lambda size, rng: NILE["initial"].rvs((size, 2), random_state=rng),
        move=lambda t, x, rng: NILE["move"](t, x.ravel(), rng).reshape(x.shape),
        loglik=lambda t, x, y: NILE["loglik"](t, x, y).sum(axis=1),
    )
    totals, means = zip(*map(kalman, data.T))
    verify.estimate("two rivers", found.log_likelihood, sum(totals))
    assert_near(found, np.transpose(means))


@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
def test_two_particles_an_island_are_unbiased_even_when_islands_die():
    emit = np.array([[0.9, 0.1, 0.0], [0.2, 0.3, 0.5]])
    data, belief = [0, 1, 2, 0], np.array([0.5, 0.5])
    for y in data:
        belief = (belief * emit[:, y]) @ [[0.7, 0.3], [0.3, 0.7]]
    with np.errstate(divide="ignore"):
        logs = np.log(emit)

    def likelihood(rng):
        try:
            found = run(
                data,
                10,
                rng,
                initial=lambda size, rng: rng.integers(2, size=size),
                move=lambda t, x, rng: x ^ (rng.random(len(x)) < 0.3),
                loglik=lambda t, x, y: logs[x, y],
            )
        except ValueError:
            return 0.0
        return np.exp(found.log_likelihood.value)

    verify.mean("unbiased", [likelihood(seed) for seed in range(1500)], belief.sum())


def test_systematic_resampling_rounds_each_expected_count():
    rng, weights = np.random.default_rng(0), np.array([0.0, 0.13, 0.5, 0.37, 0.0])
    parents = _islands.resample(np.tile(weights, (4000, 1)), 7, rng)
    children = np.bincount(parents, minlength=20_000).reshape(4000, 5)
    assert (children.sum(axis=1) == 7).all()
    assert (np.abs(children - 7 * weights) < 1).all()
    verify.mean("children", children, 7 * weights)


def test_an_outlier_is_named():
    with pytest.warns(ReliabilityWarning, match="collapsed at time 5"):
        run(np.where(np.arange(99) == 5, 1e4, DATA), 2000)


def test_a_long_series_with_few_particles_warns():
    with pytest.warns(ReliabilityWarning, match="islands disagree"):
        run(np.tile(DATA[50:], 40), 1000)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {"loglik": lambda t, x, y: np.where(t == 3, -np.inf, 0 * x)},
            r"explain data\[3",
        ),
        ({"loglik": lambda t, x, y: x * np.nan}, r"data\[0\].*NaN"),
        ({"loglik": lambda t, x, y: x * np.inf}, "infinity"),
        ({"loglik": lambda t, x, y: np.sum(x)}, "one number"),
        ({"move": lambda t, x, rng: x[:, None]}, "move at t = 1"),
        ({"move": lambda t, x, rng: None}, "move at t = 1"),
        ({"initial": lambda size, rng: 0.0}, "initial"),
        ({"move": 3}, "move must be a function"),
        ({"data": []}, "data"),
        ({"data": ["a"]}, "data"),
        ({"n": 3}, "at least 10"),
        ({"n": 1e13}, "memory"),
    ],
)
def test_bad_input_is_named(changes, named):
    with pytest.raises((TypeError, ValueError, MemoryError), match=named):
        run(**{"n": 1000} | changes)


def test_a_seed_fixes_the_answer():
    assert nile_loglik(2000, 1) == nile_loglik(2000, 1) != nile_loglik(2000, 2)


def test_a_law_with_array_parameters_gives_independent_coordinates():
    run = smc.particle_filter(
        stats.norm([0, 3]),
        lambda t, x, rng: x,
        lambda t, x, y: stats.norm.logpdf(y - x).sum(axis=1),
        [[1.0, 2.0]],
        20_000,
        rng=0,
    )
    assert np.all(np.abs(run.means - [0.5, 2.5]) < 8 * run.stderrs)
