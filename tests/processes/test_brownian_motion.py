import numpy as np
import pytest
from scipy import stats

from mclib import processes
from tests.processes.checks import has_law, has_moments

TIMES = np.array([0, 0.1, 0.5, 2.0])
COV = np.array([[1, -1.2], [-1.2, 4]])
N = 20_000


def kernel(times):
    return np.minimum.outer(times, times)


def test_paths_have_the_brownian_law_on_an_uneven_grid():
    paths = processes.brownian(TIMES, N, 1)
    assert has_moments(paths, 0, kernel(TIMES))
    assert has_law(paths[:, -1], stats.norm(0, np.sqrt(2)).cdf)
    assert not has_moments(1.05 * paths, 0, kernel(TIMES))


def test_correlated_coordinates():
    paths = processes.brownian(TIMES, N, 2, cov=COV)
    assert has_moments(paths.reshape(N, -1), 0, np.kron(kernel(TIMES), COV))


@pytest.mark.parametrize("new", [None, [0.05, 0.5, 0.6, 0.7, 1.9]])
def test_refined_paths_are_brownian_and_keep_their_points(new):
    paths = 3 * processes.brownian(TIMES, N, 3) + 5 * TIMES
    before = paths.copy()
    times, finer = processes.refine(TIMES, paths, new, 4, sigma=3)
    assert np.array_equal(paths, before)
    assert np.array_equal(finer[:, np.isin(times, TIMES)], paths)
    assert has_moments(finer, 5 * times, 9 * kernel(times))
    unscaled = processes.refine(TIMES, paths, new, 4)[1]
    assert not has_moments(unscaled, 5 * times, 9 * kernel(times))


def test_midpoint_law():
    finer = processes.refine([1, 4], np.tile([2, -1], (N, 1)), rng=5)[1]
    assert has_law(finer[:, 1], stats.norm(0.5, np.sqrt(1.5 / 2)).cdf)


def test_correlated_refinement():
    paths = processes.brownian([0, 2], N, 6, cov=COV)
    times, finer = processes.refine([0, 2], paths, [0.3, 1], 7, cov=COV)
    assert has_moments(finer.reshape(N, -1), 0, np.kron(kernel(times), COV))


def test_bridge_law():
    paths = processes.bridge(TIMES + 1, -1, 3, N, 8, sigma=2)
    cov = 4 * (kernel(TIMES) - np.outer(TIMES, TIMES) / 2)
    assert has_moments(paths, -1 + 2 * TIMES, cov)


def test_bridge_ends_broadcast():
    assert processes.bridge(TIMES, 0, [1, 2, 3])[:, -1].tolist() == [1, 2, 3]


@pytest.mark.parametrize("kind", ["steps", "bridge", "pca"])
@pytest.mark.parametrize(
    "times", [[0], [2], TIMES, np.arange(1, 53) / 52, np.geomspace(1e-9, 5, 11)]
)
def test_constructions_factor_the_covariance(kind, times):
    matrix = processes.construction(times, kind)
    assert matrix.shape == (len(times), len(times))
    assert np.allclose(matrix @ matrix.T, kernel(times), rtol=0, atol=1e-12)


def test_constructions_put_the_important_normals_first():
    times = np.arange(1, 65) / 64
    pca, bridge = (processes.construction(times, kind) for kind in ("pca", "bridge"))
    shares = (pca**2).sum(axis=0) / times.sum()
    assert np.all(np.diff(shares) < 0)
    assert shares[0] == pytest.approx(8 / np.pi**2, abs=1e-3)
    assert np.allclose(bridge[:, 0], times)
    assert bridge[:, 1:4].argmax(axis=0).tolist() == [31, 15, 47]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: processes.refine([0, 1], [0, 1, 2]), "paths"),
        (lambda: processes.refine([0, 1], [0, 1], cov=COV), "paths"),
        (lambda: processes.refine([0, 1], [0, 1], [2]), "new_times"),
        (lambda: processes.refine([0, 1], [0, 1], [0.6, 0.3]), "new_times"),
        (lambda: processes.refine([0, 1], [0, 1], sigma=-1), "sigma"),
        (lambda: processes.bridge([1], 0, 0), "both ends"),
        (lambda: processes.brownian([1], cov=[[1, 2], [2, 1]]), "definite"),
        (lambda: processes.construction([1], "cholesky"), "method"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("as_function", [True, False])
def test_refining_an_euler_path_freezes_sigma_at_the_start_of_each_step(as_function):
    def diffusion(t, x):
        return (0.2 + t) * x

    paths = np.tile([1.0, 3.0, 2.0], (20_000, 1))
    sigma = diffusion if as_function else [0.2, 3.6]
    _, fine = processes.refine([0, 1, 3], paths, [0.5, 1.5, 2], 0, sigma=sigma)
    cov = np.zeros((3, 3))
    cov[0, 0], cov[1:, 1:] = 0.2**2 / 4, 3.6**2 * np.array([[3, 2], [2, 4]]) / 8
    assert has_moments(fine[:, [1, 3, 4]], [2, 2.75, 2.5], cov)
    assert np.array_equal(fine[:, [0, 2, 5]], paths)
