import itertools

import numpy as np
import pytest
from scipy import stats

from mclib.sampling import countable, discrete, joint_table, shuffle, table_index
from tests.laws import assert_frequencies, assert_law


def test_the_ends_of_the_table_avoid_impossible_entries():
    probs = [0, *[0.1] * 10, 0]
    assert table_index(probs, [0, 1 - 2.0**-53, 1]).tolist() == [1, 10, 10]
    assert table_index([0.5, 0, 0.5], [0.5, 0.5000001]).tolist() == [0, 2]


def test_discrete():
    probs = [0.2, 0, 0.5, 0.3]
    assert_frequencies(np.bincount(discrete(probs, 100_000, 1)), probs)
    assert discrete([0, 1], values=["a", "b"]) == "b"
    assert discrete([0, 1], 3, values=[[1, 2], [3, 4]]).tolist() == [[3, 4]] * 3


def test_probabilities_are_checked():
    thirds = np.full(3, 1 / 3, dtype=np.float32)
    assert set(discrete(thirds, 1000, 1)) == {0, 1, 2}
    with pytest.raises(ValueError, match=r"sum of 0\.9"):
        discrete([0.5, 0.4])
    with pytest.raises(ValueError, match="values must have"):
        discrete([0.5, 0.5], values=[1, 2, 3])


def test_countable():
    law = stats.poisson(3000)
    assert_law(countable(law, 50_000, 1), law, unlike=stats.poisson(3005))
    assert_law(countable(lambda k: 0.5**k, 50_000, 1, start=1), stats.geom(0.5))
    assert_law(
        countable(stats.poisson(2, -5), 50_000, 1, start=-5), stats.poisson(2, -5)
    )


def test_countable_survives_a_sum_just_short_of_one(extreme_rng):
    assert (
        1 <= countable(lambda k: (1 - 1e-13) * 0.5**k, rng=extreme_rng, start=1) < 2000
    )


@pytest.mark.parametrize("pmf", [lambda k: 0.5**k, lambda k: 0.5 * (k == 0)])
def test_countable_refuses_a_wrong_total(pmf):
    with pytest.raises(ValueError, match="must sum to 1"):
        countable(pmf, 100, 1)


def test_all_orderings_are_equally_likely():
    orderings, counts = np.unique(shuffle(4, 50_000, 1), axis=0, return_counts=True)
    assert list(map(tuple, orderings)) == list(itertools.permutations(range(4)))
    assert_frequencies(counts, np.full(24, 1 / 24))


def test_shuffle_moves_whole_rows_and_leaves_its_input():
    rows = np.arange(20).reshape(10, 2)
    mixed = shuffle(rows, rng=1)
    assert sorted(mixed.tolist()) == rows.tolist() != mixed.tolist()
    assert shuffle([], 3).shape == (3, 0)


def test_long_decks_are_shuffled_independently():
    decks = shuffle(2000, 500, 1)
    assert (np.sort(decks) == np.arange(2000)).all()
    assert_frequencies(np.bincount(decks[:, 0] // 400), np.full(5, 0.2))


def test_outcomes_keep_their_types():
    assert set(discrete([0.5, 0.5], 100, 1, values=[1, "a"])) == {1, "a"}
    assert discrete([0, 1], values=[(1,), (1, 2)]) == (1, 2)
    assert set(shuffle([1, "a", 2.5], rng=1)) == {1, "a", 2.5}
    assert joint_table([[1]], values=(["a"], [1])).tolist() == ["a", 1]


def test_countable_refuses_a_law_that_it_would_distort():
    with pytest.raises(ValueError, match=r"leaves out a probability of 0\.0498"):
        countable(stats.poisson(3), start=1)
    with pytest.raises(ValueError, match="discrete law"):
        countable(stats.norm(30, 3))
