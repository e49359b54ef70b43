from functools import reduce

import numpy as np
import pytest
from scipy import stats

import mclib
from mclib import Moments


def test_large_offset_keeps_its_variance():
    values = 1e9 + np.array([1.0, 2, 3, 4])
    assert Moments.of(values).variance == pytest.approx(5 / 3, rel=1e-14)
    assert mclib.summarise(values).stderr ** 2 * 4 == pytest.approx(5 / 3, rel=1e-14)
    assert mclib.running_estimate(values)[1][-1] ** 2 * 4 == pytest.approx(5 / 3)
    assert np.mean(values**2) - np.mean(values) ** 2 != pytest.approx(5 / 4, rel=0.1)


@pytest.mark.parametrize("joint", [True, False])
def test_merged_blocks_match_numpy_on_the_whole(joint):
    rows = np.random.default_rng(0).normal(size=(1000, 3)).cumsum(axis=1) + 1e6
    blocks = [Moments.of(b, joint=joint) for b in np.split(rows, [1, 10, 700])]
    merged = reduce(Moments.merge, blocks)
    expected = np.cov(rows.T) if joint else rows.var(axis=0, ddof=1)
    assert merged.mean == pytest.approx(rows.mean(axis=0), rel=1e-14)
    assert merged.variance == pytest.approx(expected, rel=1e-8)


def test_running_estimate_matches_every_prefix():
    values = np.random.default_rng(0).exponential(size=50)
    means, stderrs = mclib.running_estimate(values)
    assert means == pytest.approx([values[:i].mean() for i in range(1, 51)])
    assert stderrs[1:] == pytest.approx([stats.sem(values[:i]) for i in range(2, 51)])


@pytest.mark.parametrize(
    ("values", "cause"),
    [([], "shape"), ([1, np.nan], "NaN"), ([1, np.inf], "inf")],
)
def test_unusable_samples_are_refused(values, cause):
    with pytest.raises(ValueError, match=cause):
        Moments.of(values)


def test_different_shapes_do_not_merge():
    with pytest.raises(ValueError, match="same shape"):
        Moments.of([1, 2]).merge(Moments.of([[1, 2], [3, 4]]))


@pytest.mark.parametrize("unit", [1e-300, 1e-200, 1e-141, 1e139, 1e200, 1e300])
def test_values_whose_squares_are_out_of_range(unit):
    rows = np.random.default_rng(0).normal(size=(100, 2)).cumsum(axis=1)
    rows[:20] = 0  # blocks that give no hint of the scale
    rows[10:20] = 1
    blocks = map(Moments.of, np.split(rows * [unit, 1], [5, 10, 20, 50]))
    merged = reduce(Moments.merge, blocks)
    assert merged.sd / [unit, 1] == pytest.approx(rows.std(axis=0, ddof=1))
    assert merged.correlation == pytest.approx(np.corrcoef(rows.T))
    _, stderrs = mclib.running_estimate(unit * rows[:, 0])
    assert stderrs[-1] / unit == pytest.approx(stats.sem(rows[:, 0]))
