"""The sampler against conjugate posteriors, and quadrature for the eight schools."""

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.particle_models import gaussian, two_modes
from mclib import ReliabilityWarning, smc
from mclib.course import datasets, verify


@pytest.mark.parametrize("d", [1, 20])
def test_scales_from_a_hundredth_to_ten(d):
    scales = np.geomspace(0.01, 10, d)
    prior, loglik, evidence, mean = gaussian(scales)
    found = smc.sample(prior, loglik, 2001, rng=0)
    assert found.draws.shape == (2001, d) and found.betas[-1] == 1
    verify.estimate("evidence", found.log_evidence, evidence)
    z = lambda x: (x - mean) * np.hypot(1 / scales, 1 / 5)
    verify.estimate("centre", found.mean(lambda x: z(x).mean(axis=1)), 0)
    verify.estimate("spread", found.mean(lambda x: (z(x) ** 2).mean(axis=1)), 1)


def test_far_modes_get_their_weights():
    prior, loglik, evidence, weight = two_modes(2)
    found = smc.sample(prior, loglik, 6000, rng=0)
    verify.estimate("evidence", found.log_evidence, evidence)
    narrow = found.mean(lambda x: x[:, 0] < 0)
    verify.estimate("weight", narrow, weight)
    with verify.fails("the modes are not equal"):
        verify.estimate("weight", narrow, 0.5)


def test_the_eight_schools_from_a_list_of_laws():
    _, y, sd = datasets.eight_schools()
    prior = [stats.norm(0, 5), stats.halfcauchy(0, 5), stats.Normal(mu=np.zeros(8))]
    effects = lambda x: x[:, :1] + x[:, 1:2] * x[:, 2:]
    loglik = lambda x: -(((y - effects(x)) / sd) ** 2).sum(axis=1) / 2
    means = smc.sample(prior, loglik, 5000, rng=0).mean()
    verify.estimate("mu", means[0], 4.396821)
    verify.estimate("tau", means[1], 3.597705)


def test_a_prior_on_the_simplex():
    alpha, counts = np.array([1.0, 2, 3]), np.array([30, 5, 15])
    found = smc.sample(
        stats.dirichlet(alpha), lambda p: np.log(p) @ counts, 3000, rng=0
    )
    log_beta = lambda a: special.gammaln(a).sum() - special.gammaln(a.sum())
    exact = log_beta(alpha + counts) - log_beta(alpha)
    verify.estimate("evidence", found.log_evidence, exact)
    verify.estimate("mean", found.mean()[0], 31 / 56)


def test_a_likelihood_that_is_mostly_zero():
    loglik = lambda x: np.where(x[:, 0] > 1, 0.0, -np.inf)
    found = smc.sample(stats.norm(), loglik, 4000, rng=0)
    verify.estimate("evidence", found.log_evidence, stats.norm.logsf(1))
    verify.estimate("mean", found.mean(), stats.truncnorm.mean(1, np.inf))


def test_evaluations_are_counted_and_stay_inside_the_prior():
    seen = []

    def loglik(x):
        seen.append(x)
        return 20 * np.log(x[:, 0])

    found = smc.sample(stats.uniform(), loglik, 500, rng=0)
    points = np.concatenate(seen)
    assert (
        found.log_evidence.n == len(points) and 0 <= points.min() <= points.max() <= 1
    )
    assert (
        found.log_evidence
        == smc.sample(stats.uniform(), loglik, 500, rng=0).log_evidence
    )


def test_too_few_particles_warn():
    prior, loglik, _, _ = gaussian(np.array([0.01]))
    with pytest.warns(ReliabilityWarning, match="collapsed at temperature"):
        assert smc.sample(prior, loglik, 20, rng=0).mean().warnings


@pytest.mark.parametrize(
    ("prior", "loglik", "named"),
    [
        (stats.poisson(3), np.sum, "with a density"),
        (lambda size, rng: 0, np.sum, "SciPy law"),
        ([], np.sum, "SciPy law"),
        (stats.norm(), np.sum, "one number"),
        (stats.norm(), lambda x: np.zeros((len(x), 2)), "one value per point"),
        (stats.norm(), lambda x: x[:, 0] * np.nan, "NaN at"),
        (stats.norm(), lambda x: x[:, 0] - np.inf, "none of 1,000 draws"),
        (stats.cauchy(), lambda x: np.abs(x[:, 0]), "unbounded"),
    ],
)
def test_bad_input_is_named(prior, loglik, named):
    with pytest.raises((TypeError, ValueError), match=named):
        smc.sample(prior, loglik, 100, rng=0)


def test_an_event_that_no_draw_shows_is_not_called_certain():
    posterior = smc.sample(stats.norm(), lambda x: -(x[:, 0] ** 2), 1000, rng=0)
    assert "same value" in posterior.mean(lambda x: x[:, 0] > 9).warnings[0]
    assert not posterior.mean().warnings
