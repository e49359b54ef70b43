import math

import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, variance
from tests.agreement import agrees, variance_per_evaluation


@pytest.mark.parametrize("threshold", [4.5, 30])
def test_normal_tail(threshold):
    proposal = stats.expon(threshold, 1 / threshold)
    result = variance.importance_sampling(np.ones_like, stats.norm(), proposal, rng=0)
    assert agrees(result, stats.norm.sf(threshold))
    assert result.stderr < 1e-3 * result.value


@pytest.mark.parametrize("constant", [0, -2000, 2000])
def test_self_normalising_needs_no_constant(constant):
    def log_target(x):
        return constant - x**2 / 2

    result = variance.importance_sampling(
        np.square, log_target, stats.norm(0, 2), self_normalised=True, rng=0
    )
    assert agrees(result, 1)
    assert result.details["ess"] / result.n == pytest.approx(math.sqrt(7) / 4, rel=0.02)


def test_unnormalised_target_out_of_range_is_refused():
    with pytest.raises(ValueError, match="self_normalised"):
        variance.importance_sampling(np.square, lambda x: -2000 - x**2, stats.norm())


def test_discrete_laws_and_zero_weights():
    result = variance.importance_sampling(
        lambda k: np.where(k > 5, np.nan, k),
        stats.binom(5, 0.4),
        stats.poisson(2),
        rng=0,
    )
    assert agrees(result, 2)


def test_thin_proposal_warns():
    with pytest.warns(ReliabilityWarning, match="heavy tail"):
        variance.importance_sampling(np.abs, stats.expon(), stats.expon(0, 0.2), rng=0)


def test_nan_density_is_named():
    with pytest.raises(ValueError, match="target's log density is NaN"):
        variance.importance_sampling(np.abs, lambda x: x * np.nan, stats.norm())


def test_very_negative_log_weights():
    logs = [-2000, -2001, -2002]
    expected = [0.665241, 0.244728, 0.090031]
    assert variance.normalised_weights(logs) == pytest.approx(expected, abs=1e-6)
    assert variance.effective_size(logs) == pytest.approx(1.958699, abs=1e-6)
    with pytest.raises(ValueError, match="log_weights"):
        variance.normalised_weights([-np.inf, -np.inf])


def beyond(threshold):
    def draw(size, rng):
        x = rng.exponential(size=size)
        return x * (x > threshold), x > threshold

    return draw


def test_ratio_has_the_delta_methods_error():
    result = variance.ratio(beyond(1), 1e6, rng=0)
    assert agrees(result, 2)
    # The conditional variance, 1, over the chance of the condition.
    assert variance_per_evaluation(result) == pytest.approx(math.e, rel=0.03)


def test_ratio_without_a_denominator_says_so():
    with pytest.warns(ReliabilityWarning, match="denominator"):
        assert variance.ratio(beyond(50), rng=0).stderr == math.inf


def test_ratio_to_a_tolerance_waits_for_the_first_hit():
    assert agrees(variance.ratio(beyond(11), atol=0.25, rng=0), 12)


@pytest.mark.parametrize(
    ("target", "proposal", "reason"),
    [
        (stats.norm(3), stats.poisson(3), "both discrete"),
        (stats.poisson(3), stats.norm(3), "both discrete"),
        (stats.norm(), stats.uniform(-1, 2), "must cover"),
        (stats.norm().pdf, stats.norm(0, 2), "log density"),
        (stats.norm(), (stats.norm(),), "a pair"),
    ],
)
def test_laws_that_cannot_be_weighed_together_are_refused(target, proposal, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        variance.importance_sampling(np.square, target, proposal, self_normalised=True)


def always(size, rng):
    return np.ones(size, dtype=bool), rng.random(size)


def both_hit(size, rng):
    hit = rng.random(size) < 0.5
    return hit, hit


@pytest.mark.parametrize(
    "run",
    [
        lambda: variance.ratio(both_hit, rng=0),
        lambda: variance.control_variates(always, 0.5, rng=0),
        lambda: variance.importance_sampling(
            lambda x: x < 50, stats.norm(), stats.t(5), self_normalised=True, rng=0
        ),
    ],
)
def test_event_that_always_happened_is_not_reported_as_certain(run):
    with pytest.warns(ReliabilityWarning, match="hit the event"):
        result = run()
    assert result.value == 1
    assert result.stderr > 0


def test_the_weighted_draws_can_be_had():
    x, logs = variance.weighted_sample(stats.norm(1), stats.norm(0, 2), 1000, rng=0)
    assert logs == pytest.approx(math.log(2) - (x - 1) ** 2 / 2 + x**2 / 8)
    assert stats.kstest(x, stats.norm(0, 2).cdf).pvalue > 1e-6


def test_the_heavy_tail_warning_does_not_call_a_finite_variance_infinite():
    with pytest.warns(ReliabilityWarning) as caught:
        for seed in range(30):
            variance.importance_sampling(
                lambda x: x, stats.norm(), stats.norm(1), 1000, rng=seed
            )
    texts = [str(each.message) for each in caught]
    assert any("heavy tail" in text for text in texts)
    assert not any("infinite" in text for text in texts)
