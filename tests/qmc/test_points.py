"""Point sets: against SciPy, by their defining balance, and under scrambling."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from mclib import qmc
from mclib.qmc import _nets


def is_net(points, base, m):
    """Tell whether every box of volume base**-m holds exactly one point."""
    for depths in itertools.product(range(m + 1), repeat=points.shape[1]):
        if sum(depths) == m:
            cells = np.floor(points * base ** np.array(depths) + 1e-12)
            if len(np.unique(cells, axis=0)) != base**m:
                return False
    return True


@pytest.mark.parametrize("base", [2, 3, 10, 113])
def test_van_der_corput_mirrors_digits(base):
    def mirror(i):
        return (i % base + mirror(i // base)) / base if i else 0

    expected = [mirror(i) for i in range(300)]
    np.testing.assert_allclose(qmc.van_der_corput(300, base), expected, rtol=1e-14)


def test_halton_matches_scipy():
    expected = stats.qmc.Halton(40, scramble=False).random(500)
    np.testing.assert_allclose(qmc.halton(500, 40), expected, rtol=1e-14)


def test_scrambling_cures_haltons_correlation():
    def correlation(points):
        return np.corrcoef(points[:, 28], points[:, 29])[0, 1]

    assert correlation(qmc.halton(64, 30)) == pytest.approx(1)
    cured = [correlation(qmc.halton(64, 30, scramble=True, rng=s)) for s in range(20)]
    assert np.abs(cured).max() < 5.3 / np.sqrt(63)


@pytest.mark.parametrize("n", [1, 2, 3, 100, 1024])
def test_sobol_matches_scipy(n):
    expected = stats.qmc.Sobol(60, scramble=False).random(1024)[:n]
    np.testing.assert_array_equal(qmc.sobol(n, 60), expected)


def test_a_late_stretch_matches_scipy():
    engine = stats.qmc.Sobol(5, scramble=False).fast_forward(3 * 2**18 + 64)
    words = _nets.stretch(_nets.generators(5, 20), 3 * 2**18 + 64, 64)
    np.testing.assert_array_equal(_nets._mirrored(words).T / 2**32, engine.random(64))


@pytest.mark.parametrize(
    ("d", "base", "m"), [(1, 2, 5), (2, 2, 6), (3, 3, 4), (4, 5, 3)]
)
def test_faure_points_are_a_net(d, base, m):
    points = qmc.faure(2 * base**m, d)
    assert is_net(points[: base**m], base, m)
    assert is_net(points[base**m :], base, m)


def test_halton_points_are_not_a_net():
    assert not is_net(qmc.halton(64, 2), 2, 6)


def test_scrambles_keep_the_balance():
    assert is_net(qmc.sobol(256, 2, scramble=True, rng=0), 2, 8)
    cells = np.floor(qmc.halton(72, 2, scramble=True, rng=0) * [8, 9])
    assert len(np.unique(cells, axis=0)) == 72


@pytest.mark.parametrize("sequence", [qmc.halton, qmc.sobol])
def test_each_scrambled_point_is_uniform(sequence):
    rng = np.random.default_rng(0)
    sets = np.array([sequence(3, 2, scramble=True, rng=rng) for _ in range(1000)])
    for sample in sets.reshape(1000, -1).T:
        assert stats.kstest(sample, "uniform").pvalue > 1e-7
    assert abs(np.corrcoef(sets[:, 0].T)[0, 1]) < 5.3 / np.sqrt(1000)


def test_the_scramble_has_the_variance_and_shape_of_stratified_sampling():
    n, copies = 128, 8000
    keys = _nets.draw_keys(1, copies, np.random.default_rng(0))
    points = _nets.scrambled(_nets.stretch(_nets.generators(1, 7), 0, n), keys)
    errors = (points.reshape(copies, n).mean(axis=1) - 0.5) * np.sqrt(12 * n**3)
    squares = errors**2
    assert abs(squares.mean() - 1) < 5.3 * stats.sem(squares)
    assert stats.kurtosis(errors) < 3  # a linear scramble gives more than 50


@pytest.mark.parametrize("key", [0, 2**32 - 1])
def test_no_word_becomes_0_or_1(key, monkeypatch):
    monkeypatch.setattr(_nets, "_MIXERS", (0, 0))
    words = np.array([[0, 1, 2**32 - 2, 2**32 - 1]], dtype=np.uint32)
    points = _nets.scrambled(words, np.full((5, 1, 1), key, dtype=np.uint32))
    assert np.abs(points - 0.5).max() == 0.5 - 2.0**-53
    assert np.isfinite(special.ndtri(points)).all()


@pytest.mark.parametrize("sequence", [qmc.halton, qmc.sobol])
def test_a_seed_fixes_the_scramble(sequence):
    first, again, other = (sequence(8, 3, scramble=True, rng=s) for s in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).all()


@pytest.mark.parametrize("sequence", [qmc.halton, qmc.sobol, qmc.faure])
def test_sizes(sequence):
    assert sequence(0, 3).shape == (0, 3)
    assert sequence(1e2, 2).shape == (100, 2)
    for n, d, words in [
        (10.5, 2, "n must"),
        (-1, 2, "n must"),
        (4, 0, "d must"),
        (1, 10**6, "d must be at most"),
        (10**13, 2, "memory"),
    ]:
        with pytest.raises(ValueError, match=words):
            sequence(n, d)


def test_other_bad_arguments():
    with pytest.raises(TypeError, match="scramble"):
        qmc.sobol(4, 2, scramble="no")
    for base in (1, 2**70):
        with pytest.raises(ValueError, match="base"):
            qmc.van_der_corput(4, base)
