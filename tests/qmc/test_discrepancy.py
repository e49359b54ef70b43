"""The star discrepancy, against a search over every box and known values."""

import itertools

import numpy as np
import pytest
from scipy import stats

from mclib import qmc


def by_search(points):
    corners = itertools.product(*(np.append(column, 1) for column in points.T))
    return max(
        max(
            (points <= corner).all(axis=1).mean() - np.prod(corner),
            np.prod(corner) - (points < corner).all(axis=1).mean(),
        )
        for corner in corners
    )


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("ties", [False, True])
def test_matches_a_search_over_all_boxes(d, ties):
    rng = np.random.default_rng(0)
    for n in [1, 2, 3, 5, 12] * 8:
        points = rng.integers(5, size=(n, d)) / 4 if ties else rng.random((n, d))
        assert qmc.star_discrepancy(points) == pytest.approx(by_search(points))


def test_is_the_kolmogorov_statistic_on_a_line():
    x = np.random.default_rng(0).random(500)
    kept = x.copy()
    expected = stats.kstest(x, "uniform").statistic
    assert qmc.star_discrepancy(x) == pytest.approx(expected)
    assert (x == kept).all()


@pytest.mark.parametrize(
    "points",
    [
        [],
        0.5,
        [1.5],
        [np.nan],
        np.zeros((4, 3)),
        np.zeros((2, 2, 2)),
        [[0, 0]] * 70_000,
    ],
    ids=["empty", "number", "outside", "nan", "3-d", "nested", "too many"],
)
def test_refuses_what_it_cannot_measure(points):
    with pytest.raises(ValueError, match="points must"):
        qmc.star_discrepancy(points)
