import math

import numpy as np
import pytest
from scipy import stats

from mclib import ReliabilityWarning, variance
from tests.agreement import agrees


def test_antithetic_error_comes_from_the_pairs():
    result = variance.antithetic(
        np.exp, stats.uniform(), 2000, mirror=lambda u: 1 - u, rng=0
    )
    assert agrees(result, math.e - 1)
    assert result.n == 2000
    # Treating the 2,000 values as independent would give 0.011.
    assert result.stderr == pytest.approx(0.001978, rel=5 * math.sqrt(0.5 / 1000))


def test_wrong_mirror_is_biased_and_right_one_is_not():
    def run(mirror):
        return variance.antithetic(np.exp, stats.norm(1, 0.5), mirror=mirror, rng=0)

    assert agrees(run(lambda x: np.subtract(2, x, out=x)), math.exp(1.125))
    assert not agrees(run(np.negative), math.exp(1.125))


def test_one_pair_is_too_few():
    with pytest.raises(ValueError, match="at least 4"):
        variance.antithetic(np.exp, stats.norm(), 3, mirror=np.negative)


def test_conditioning_beats_the_indicator():
    result = variance.conditional(lambda z: stats.norm.cdf(z - 1), stats.norm(), rng=0)
    p = stats.norm.sf(1 / math.sqrt(2))
    assert agrees(result, p)
    assert result.stderr < 0.6 * math.sqrt(p * (1 - p) / result.n)


def test_conditioning_on_an_event_that_no_draw_missed_is_not_certain():
    with pytest.warns(ReliabilityWarning, match="hit the event"):
        result = variance.conditional(lambda x: x > 1e-12, stats.uniform(), 1000, rng=0)
    assert result.ci()[0] < 1 - 1e-12
