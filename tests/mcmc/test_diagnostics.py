import warnings

import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, delta_method, mcmc
from tests.mcmc.helpers import autoregression

BASE = autoregression(0.8, 4, 2001, seed=0)
DRAWS = {
    "sticky": BASE,
    "alternating": autoregression(-0.5, 4, 1000, seed=1),
    "short": autoregression(0.95, 2, 50, seed=2),
    "heavy": stats.cauchy.ppf(stats.norm.cdf(BASE)),
    "tied": BASE.round(),
    "shifted": BASE + np.array([[0], [0], [0], [2]]),
    "stretched": BASE * np.array([[1], [1], [1], [4]]),
}


@pytest.mark.parametrize("name", DRAWS)
def test_agreement_with_arviz(arviz, name):
    x = DRAWS[name]
    assert mcmc.rhat(x) == pytest.approx(arviz.rhat(x), rel=1e-9)
    for method in ("bulk", "mean"):
        expected = arviz.ess(x, method=method)
        assert mcmc.ess(x, method=method) == pytest.approx(expected, rel=0.005)


def test_draws_go_into_arviz_as_they_are(arviz):
    law = stats.multivariate_normal([0, 0, 0])
    draws = mcmc.metropolis(law, np.zeros((4, 3)), 500, rng=0).draws
    data = arviz.convert_to_dataset(draws)
    np.testing.assert_allclose(mcmc.ess(draws), arviz.ess(data)["x"], rtol=0.005)
    np.testing.assert_allclose(mcmc.rhat(draws), arviz.rhat(data)["x"])


@pytest.mark.parametrize("phi", [-0.3, 0, 0.5, 0.8])
def test_an_autoregression_has_its_exact_size_and_correlations(phi):
    x = autoregression(phi, 4, 250_000, seed=0)
    tau = (1 + phi) / (1 - phi)
    estimate = mcmc.chain_mean(x)
    noise = 5 * np.sqrt(2 / estimate.df)  # of a variance with so many degrees
    assert mcmc.ess(x) == pytest.approx(x.size / tau, rel=noise)
    assert estimate.stderr**2 == pytest.approx(tau / x.size, rel=noise)
    bartlett = np.sqrt((1 + phi**2) / (1 - phi**2) / x.size)
    lags = np.arange(10)
    np.testing.assert_allclose(
        mcmc.autocorrelation(x)[lags], phi**lags, atol=5 * bartlett
    )


def test_intervals_cover_where_independent_ones_would_not():
    runs = autoregression(0.7, 4000, 2000, seed=0).reshape(1000, 4, -1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        estimates = [mcmc.chain_mean(run) for run in runs]
    covered = sum(abs(e.value) < e.half_width() for e in estimates)
    naive = sum(abs(run.mean()) < 1.96 * stats.sem(run, axis=None) for run in runs)
    assert stats.binomtest(covered, 1000, 0.95).pvalue > 1e-6
    assert stats.binomtest(naive, 1000, 0.95).pvalue < 1e-6
    assert sum(bool(e.warnings) for e in estimates) < 50


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (DRAWS["shifted"], "not mixed"),
        (DRAWS["stretched"], "not mixed"),
        (BASE[0] + np.linspace(0, 4, 2001), "not mixed"),
        (autoregression(0.5, 4, 100, seed=0), "too short"),
        (BASE > 3.2, "few extreme draws"),
    ],
)
def test_untrustworthy_means_warn(values, message):
    with pytest.warns(ReliabilityWarning):
        estimate = mcmc.chain_mean(values)
    assert message in " ".join(estimate.warnings)


@pytest.mark.parametrize("levels", [[0.1] * 4, [0.1, 0.2, 0.3, 0.4]])
def test_stuck_chains_are_exposed(levels):
    stuck = np.repeat(np.array(levels)[:, None], 1000, axis=1)
    with pytest.warns(ReliabilityWarning, match="never change"):
        assert mcmc.ess(stuck) == 1
    with pytest.warns(ReliabilityWarning, match="never change"):
        assert mcmc.rhat(stuck) == np.inf
    with pytest.warns(ReliabilityWarning, match="never change"):
        assert mcmc.chain_mean(stuck).stderr == np.inf


def test_a_fair_coin_has_a_finite_rhat():
    coin = np.random.default_rng(0).permutation(np.arange(4000) % 2).reshape(4, -1)
    assert mcmc.rhat(coin) < 1.01


@pytest.mark.parametrize(("factor", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_the_error_does_not_depend_on_units(factor, shift):
    x = DRAWS["alternating"]
    expected = factor * mcmc.chain_mean(x).stderr
    assert mcmc.chain_mean(factor * x + shift).stderr / expected == pytest.approx(1)


def test_each_coordinate_is_judged_by_itself():
    both = np.stack([BASE, DRAWS["shifted"]], axis=-1)
    assert mcmc.rhat(both).tolist() == [mcmc.rhat(BASE), mcmc.rhat(DRAWS["shifted"])]
    assert mcmc.autocorrelation(both).shape == (2001, 2)
    assert mcmc.ess(BASE[0].tolist()) == mcmc.ess(BASE[:1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mcmc.ess([1, 2, 3]), "n at least 4"),
        (lambda: mcmc.ess(BASE, method="tail"), "method"),
        (lambda: mcmc.rhat([1, 2, 3, np.nan]), "finite"),
        (lambda: mcmc.chain_mean(np.ones((4, 9, 2, 2))), "choose a coordinate"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("diagnostic", [mcmc.chain_mean, mcmc.ess, mcmc.rhat])
def test_chains_that_are_not_independent_get_a_warning(diagnostic):
    chains = autoregression(0.6, 8, 2000, seed=3)
    diagnostic(chains)
    shared_noise = chains + autoregression(0.6, 1, 2000, seed=4)
    for draws in (chains.T, shared_noise):
        with pytest.warns(ReliabilityWarning) as caught:
            diagnostic(draws)
        assert any("move together" in str(each.message) for each in caught)


def test_a_whole_run_in_place_of_its_draws_is_explained():
    run = mcmc.metropolis(stats.norm(), np.zeros((2, 1)), 10, warmup=0, rng=0)
    with pytest.raises(TypeError, match=r"pass its \.draws"):
        mcmc.chain_mean(run)


def test_several_means_have_the_covariance_that_slow_components_give_them():
    slow, fast = (
        autoregression(phi, 4, 100_000, seed) for seed, phi in enumerate([0.9, 0])
    )
    both = np.stack([slow + fast, slow - fast], axis=-1)  # uncorrelated, draw by draw
    estimate = mcmc.chain_mean(both)
    noise = 5 * np.sqrt(2 / 400)
    np.testing.assert_allclose(
        estimate.cov * slow.size, [[20, 18], [18, 20]], rtol=noise
    )
    difference = delta_method(lambda m: m[0] - m[1], estimate)
    assert difference.stderr**2 * slow.size == pytest.approx(4, rel=noise)
    assert estimate.stderr[1] == mcmc.chain_mean(both[..., 1]).stderr
    assert estimate.details["ess"].shape == (2,)


def test_a_warning_about_one_of_several_means_says_which():
    sound = DRAWS["alternating"]
    with pytest.warns(ReliabilityWarning, match=r"\[1\] the draws never change"):
        estimate = mcmc.chain_mean(np.stack([sound, 0 * sound], axis=-1))
    assert estimate[0].stderr == mcmc.chain_mean(sound).stderr
    assert estimate[1].stderr == np.inf
