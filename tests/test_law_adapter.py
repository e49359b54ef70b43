"""SciPy's newer laws work wherever frozen ones do, and so do the awkward ones."""

import math

import numpy as np
import pytest
from scipy import stats

import mclib
from mclib import sampling, variance
from mclib.course import verify
from tests.agreement import agrees
from tests.laws import assert_law

NEW, WIDE, OLD = (
    stats.Normal(mu=1, sigma=2),
    stats.Normal(mu=0, sigma=3),
    stats.norm(1, 2),
)
N = 5000


def bell(x):
    return 5 * OLD.pdf(x)


SECOND_MOMENTS = {
    "conditional": lambda: variance.conditional(np.square, NEW, N, rng=0),
    "antithetic": lambda: variance.antithetic(
        np.square, NEW, N, mirror=lambda x: 2 - x, rng=0
    ),
    "strata": lambda: variance.stratified_law(np.square, NEW, N, rng=0),
    "importance": lambda: variance.importance_sampling(np.square, NEW, WIDE, N, rng=0),
    "importance, pair": lambda: variance.importance_sampling(
        np.square, NEW, (lambda m, rng: rng.normal(0, 3, m), WIDE.logpdf), N, rng=0
    ),
    "density": lambda: mclib.integrate(bell, -np.inf, np.inf, N, density=WIDE, rng=0),
    "mixture": lambda: mclib.estimate(stats.Mixture([NEW + 2, NEW + 6]), N, rng=0),
}
SAMPLERS = {
    "inversion": lambda: sampling.inversion(NEW, N, 0),
    "rejection": lambda: sampling.rejection(NEW, WIDE, 2, N, 0).draws,
    "composition": lambda: sampling.composition([0.5, 0.5], [NEW, OLD], N, 0),
    "sequential": lambda: sampling.sequential([WIDE, NEW], N, 0)[:, 1],
    "conditional": lambda: sampling.conditional_inversion(NEW, -np.inf, np.inf, N, 0),
    "transform": lambda: sampling.quantile_transform(WIDE.sample(N, rng=0), WIDE, NEW),
}


@pytest.mark.parametrize("name", SECOND_MOMENTS)
def test_estimators_take_the_newer_laws(name):
    result = SECOND_MOMENTS[name]()
    assert agrees(result, 5)
    assert not agrees(result, 4)


@pytest.mark.parametrize("name", SAMPLERS)
def test_samplers_take_the_newer_laws(name):
    x = SAMPLERS[name]()
    assert_law(x, OLD, unlike=stats.norm(0, 3))
    verify.law("the same law", x, NEW)


def test_a_newer_law_keeps_its_far_tail():
    x = sampling.conditional_inversion(stats.Normal(), 30, np.inf, N, 0)
    assert_law(x, stats.truncnorm(30, np.inf))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_a_newer_discrete_law_is_known_to_be_discrete():
    law = stats.Binomial(n=5, p=0.4)
    assert agrees(variance.importance_sampling(abs, law, stats.poisson(2), rng=0), 2)
    assert_law(sampling.countable(law, N, 0), stats.binom(5, 0.4))
    with pytest.raises(ValueError, match="both discrete"):
        variance.importance_sampling(abs, law, NEW)


def test_laws_whose_density_wants_its_points_on_the_last_axis():
    shares = stats.dirichlet([2, 3, 5]), stats.dirichlet([1, 1, 1])
    assert agrees(variance.importance_sampling(lambda x: x[:, 0], *shares, rng=0), 0.2)
    matrices = stats.wishart(5, np.eye(2)), stats.wishart(4, 1.5 * np.eye(2))
    corner = variance.importance_sampling(lambda x: x[:, 0, 0], *matrices, 2000, rng=0)
    assert agrees(corner, 5)


def test_a_dirichlet_density_is_zero_off_the_simplex():
    log_density = mclib._laws.as_log_density(stats.dirichlet([2, 1, 1]))
    inside = math.log(6 * 0.5)
    assert log_density([[0.5, 0.2], [0.5, 0.6], [-1, 1]]) == pytest.approx(
        [inside, -np.inf, -np.inf]
    )
    assert log_density([[0.5, 0.2, 0.3], [0.5, 0.2, 0.2]]) == pytest.approx(
        [inside, -np.inf]
    )
