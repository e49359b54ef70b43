import numpy as np
import pytest
from scipy import stats

from mclib import sampling
from tests.laws import assert_covariance, assert_law, assert_mean

COV = np.array([[4, 1.2, -0.8], [1.2, 1, 0.1], [-0.8, 0.1, 2]])
MEAN = np.array([1.0, -2, 0.5])
N = 100_000


def test_a_definite_matrix_gets_its_cholesky_factor():
    np.testing.assert_allclose(sampling.covariance_factor(COV), np.linalg.cholesky(COV))


@pytest.mark.parametrize("rank", range(7))
def test_any_rank_in_any_units(rank):
    units = np.geomspace(1e-9, 1e9, 6)[:, None]
    root = np.random.default_rng(rank).normal(size=(6, rank))
    root[2] = 0
    factor = sampling.covariance_factor((units * root) @ (units * root).T) / units
    np.testing.assert_allclose(factor @ factor.T, root @ root.T, atol=1e-12)
    assert not np.triu(factor, 1).any()


def test_singular_draws_obey_their_constraint():
    x = sampling.multivariate_normal([0, 0], [[4, 2], [2, 1]], 10_000, 1)
    np.testing.assert_allclose(x[:, 0], 2 * x[:, 1], atol=1e-13)
    assert_law(x[:, 1], stats.norm())


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        (1.6 * np.eye(3) - 0.6, "indefinite"),
        (1e-20 * (1.6 * np.eye(3) - 0.6), "indefinite"),
        ([[1, 0], [0, -1e-30]], "indefinite"),
        ([[0, 1], [1, 1]], "indefinite"),
        ([[1, 0.5], [0, 1]], "symmetric"),
        ([[1, 0]], "square"),
        ([1, 1], "2-dimensional"),
    ],
)
def test_bad_covariances(cov, message):
    with pytest.raises(ValueError, match=message):
        sampling.covariance_factor(cov)


def test_normal_and_lognormal_vectors():
    for x in (
        sampling.multivariate_normal(MEAN, COV, N, 1),
        np.log(sampling.multivariate_lognormal(MEAN, COV, N, 2)),
    ):
        assert_covariance(x, MEAN, COV)
        assert_law(x.sum(axis=1), stats.norm(MEAN.sum(), np.sqrt(COV.sum())))


def test_student_vectors_share_their_scale():
    x = sampling.multivariate_t([0, 0], np.eye(2), 5, N, 1)
    assert_mean((np.abs(x) > 2).all(axis=1), 0.0229966)
    x = sampling.multivariate_t(MEAN, COV, 3, N, 1) - MEAN
    distance = (x * np.linalg.solve(COV, x.T).T).sum(axis=1)
    assert_law(distance / 3, stats.f(3, 3), unlike=stats.f(3, 4))


def test_conditional_law_against_the_precision_matrix():
    values = np.array([[0.0], [3.0]])
    mean, cov = sampling.conditional_normal(MEAN, COV, [1], values)
    precision = np.linalg.inv(COV)
    expected = np.linalg.inv(precision[::2, ::2])
    shift = (values - MEAN[1]) * (expected @ precision[::2, 1])
    np.testing.assert_allclose(cov, expected)
    np.testing.assert_allclose(mean, MEAN[::2] - shift)
    assert sampling.multivariate_normal(mean, cov, rng=1).shape == (2, 2)


def test_conditioning_on_nothing_and_in_any_order():
    np.testing.assert_allclose(sampling.conditional_normal(MEAN, COV, [], [])[1], COV)
    one, _ = sampling.conditional_normal(MEAN, COV, [0, 2], [5, 7])
    other, _ = sampling.conditional_normal(MEAN, COV, [2, 0], [7, 5])
    np.testing.assert_allclose(one, other)


def test_conditioning_on_redundant_observations():
    cov = [[4, 2, 1], [2, 1, 0.5], [1, 0.5, 1]]
    mean, rest = sampling.conditional_normal(0, cov, [0, 1], [2, 1])
    np.testing.assert_allclose([mean[0], rest[0, 0]], [0.5, 0.75])
    with pytest.raises(ValueError, match="impossible"):
        sampling.conditional_normal(0, cov, [0, 1], [2, 2])


@pytest.mark.parametrize("count", [10, 40, 200])
def test_nearly_dependent_observations_leave_an_honest_variance(count):
    t = np.append(np.linspace(0, 3, count), 4)
    cov = np.exp(-((t[:, None] - t) ** 2) / 2)
    mean, rest = sampling.conditional_normal(0, cov, range(count), np.sin(t[:-1]))
    assert abs(mean[0] - np.sin(4)) < 3 * np.sqrt(rest[0, 0]) < 1
    # Over draws from the law itself, the errors are as large as it says, or smaller.
    x = sampling.multivariate_normal(0, cov, 2000, rng=1)
    means, _ = sampling.conditional_normal(0, cov, range(count), x[:, :-1])
    assert 0.5 < np.std(means[:, 0] - x[:, -1]) / np.sqrt(rest[0, 0]) < 1.1


@pytest.mark.parametrize("observed", [[0, 0], [0, 3], [True, False]])
def test_bad_positions(observed):
    with pytest.raises(ValueError, match="distinct positions"):
        sampling.conditional_normal(MEAN, COV, observed, [1, 1])


def test_mismatch_and_overflow():
    with pytest.raises(ValueError, match="mean must have length 3"):
        sampling.multivariate_normal([0, 0], COV)
    with pytest.raises(ValueError, match="too large"):
        sampling.multivariate_lognormal([1000], [[1]], rng=1)


@pytest.mark.parametrize("memory", [1, 4, 8])
def test_a_conditional_covariance_made_by_subtraction(memory):
    def kernel(s, t):
        return 4 * np.exp(-(((s[:, None] - t) / memory) ** 2) / 2)

    new, seen = np.linspace(0, 24, 145), np.array([3.0, 8, 12, 21])
    weights = np.linalg.solve(kernel(seen, seen), kernel(seen, new)).T
    cov = kernel(new, new) - weights @ kernel(seen, new)
    factor = sampling.covariance_factor(cov)
    assert np.abs(factor @ factor.T - cov).max() < 1e-10
    x = sampling.multivariate_normal(0, cov, 100, rng=0)
    assert np.abs(x[:, [18, 48, 72, 126]]).max() < 1e-5
    with pytest.raises(ValueError, match="indefinite"):
        sampling.covariance_factor(cov - 1e-6 * np.eye(145))
