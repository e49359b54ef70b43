import numpy as np
import pytest
from scipy import special, stats

from benchmarks import schools
from mclib import ReliabilityWarning, mcmc
from tests.mcmc import targets
from tests.mcmc.helpers import agrees

both = pytest.mark.parametrize("sampler", [mcmc.langevin, mcmc.hamiltonian])
STEPS = {mcmc.langevin: 4000, mcmc.hamiltonian: 1200}
SCALES = np.logspace(-2, 1, 60)
CORRELATED = np.linalg.cholesky(0.9 ** np.abs(np.subtract.outer(range(5), range(5))))
standard, slope, _ = targets.gaussian(np.eye(3))


def scattered(chains, d):
    return np.random.default_rng(1).normal(size=(chains, d))


@both
@pytest.mark.parametrize(
    ("factor", "centre"),
    [
        (np.eye(1), 0),
        (np.diag(SCALES), 0),
        (stats.ortho_group.rvs(60, random_state=0) * SCALES, 0),
        (np.logspace(-6, 6, 5)[:, None] * CORRELATED, 100),
    ],
    ids=["one dimension", "sixty scales", "sixty oblique scales", "far away"],
)
def test_tuning_makes_a_gaussian_as_easy_as_the_standard_one(sampler, factor, centre):
    logpdf, gradient, whiten = targets.gaussian(factor, centre)
    d, n = len(factor), STEPS[sampler]
    run = sampler(logpdf, gradient, scattered(6, d), n, rng=0)
    z = whiten(run.draws)
    assert run.draws.shape == (6, n, d)
    assert agrees(z.sum(axis=2), 0)
    assert agrees((z**2).sum(axis=2), d)
    assert not agrees((z**2).sum(axis=2), d + 0.3 * np.sqrt(d))
    assert mcmc.ess(z[..., :: max(1, d // 6)], method="mean").min() > 1500
    assert run.details["gradients"] < 10 * n


def test_beyond_the_limit_for_correlations_scales_are_still_learnt():
    sd = np.logspace(-2, 1, 300)
    run = mcmc.hamiltonian(
        lambda x: -0.5 * ((x / sd) ** 2).sum(axis=1),
        lambda x: -x / sd**2,
        np.zeros((4, 300)),
        2500,
        rng=0,
    )
    assert agrees(run.draws[..., 0] ** 2, 1e-4)
    assert agrees(run.draws[..., -1] ** 2, 100)


@both
def test_a_logistic_regression_agrees_with_quadrature(sampler):
    dose = np.column_stack([np.ones(6), [100, 200, 300, 400, 500, 600]])
    cured = np.array([1, 2, 5, 6, 8, 9])  # of ten

    def logpdf(b):
        return (cured * (b @ dose.T) - 10 * np.logaddexp(0, b @ dose.T)).sum(axis=-1)

    def gradient(b):
        return (cured - 10 * special.expit(b @ dose.T)) @ dose

    axes = np.linspace(-10, 3, 400), np.linspace(-0.005, 0.03, 400)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    exact = special.softmax(logpdf(grid)) @ grid
    run = sampler(logpdf, gradient, scattered(8, 2), STEPS[sampler], rng=0)
    assert all(agrees(run.draws[..., j], exact[j]) for j in range(2))


def test_the_non_centred_schools_are_right_and_quiet():
    run = mcmc.hamiltonian(
        schools.logpdf, schools.gradient, scattered(32, 10), 1000, rng=0
    )
    found = schools.parameters(run.draws)
    assert run.warnings == ()
    for j, exact in ((0, targets.FIRST_SCHOOL), (8, targets.MU), (9, targets.TAU)):
        assert agrees(found[..., j], exact)


def test_the_centred_schools_diverge_and_arviz_can_read_where(arviz):
    with pytest.warns(ReliabilityWarning, match="divergent"):
        run = mcmc.hamiltonian(
            targets.log_centred, targets.gradient_centred, scattered(64, 10), 500, rng=0
        )
    assert "divergent" in repr(run)
    data = arviz.from_dict(
        posterior={"x": run.draws}, sample_stats={"diverging": run.details["diverging"]}
    )
    assert data.posterior["x"].shape == (64, 500, 10)
    log_tau = data.posterior["x"].values[..., 1]
    assert log_tau[data.sample_stats["diverging"].values].mean() < log_tau.mean()


@both
@pytest.mark.parametrize(
    ("logpdf", "gradient", "mean"),
    [
        (stats.halfnorm(), lambda x: -x, np.sqrt(2 / np.pi)),
        (lambda x: np.where(x > 0, -x, np.nan), lambda x: -np.ones_like(x), 1),
        (stats.uniform(0, 3), np.zeros_like, 1.5),
    ],
    ids=["half-normal", "exponential", "uniform"],
)
def test_an_edge_is_neither_crossed_nor_a_divergence(sampler, logpdf, gradient, mean):
    run = sampler(logpdf, gradient, np.ones((32, 1)), 3000, rng=0)
    assert run.draws.min() > 0
    assert agrees(run.draws, mean)


@both
@pytest.mark.parametrize("start", [np.zeros((4, 3)), scattered(1, 3)])
@pytest.mark.parametrize(
    ("wrong", "coordinate"),
    [
        (lambda x: x, 0),
        (lambda x: -2 * x, 0),
        (np.zeros_like, 0),
        (lambda x: -x * [1, 1, 1.05], 2),
        (lambda x: -x + [0, 0.1, 0], 1),
    ],
)
def test_a_wrong_gradient_is_named(sampler, start, wrong, coordinate):
    with pytest.raises(
        ValueError, match=f"gradient of logpdf.*coordinate {coordinate}"
    ):
        sampler(standard, wrong, start, 10**5, rng=0)


@both
@pytest.mark.parametrize(
    ("logpdf", "gradient"),
    [
        (lambda x: -np.abs(x).sum(axis=1), lambda x: np.where(x > 0, -1, 1)),
        (lambda x: standard(x) - 1e9, slope),
        (lambda x: np.float32(standard(x) - 1000), lambda x: np.float32(slope(x))),
        (lambda x: standard(x).tolist(), lambda x: slope(x).tolist()),
    ],
    ids=["kinks", "huge constant", "single precision", "lists"],
)
def test_a_right_gradient_is_not_accused(sampler, logpdf, gradient):
    run = sampler(logpdf, gradient, np.zeros((32, 3)), 1500, rng=0)
    assert agrees(run.draws[..., 0], 0)


@both
def test_functions_may_overwrite_their_argument(sampler):
    def careless(x):
        x -= 5
        return standard(x)

    def careless_slope(x):
        return np.subtract(5, x, out=x)

    start = np.zeros((8, 3))
    assert agrees(
        sampler(careless, careless_slope, start, 1500, rng=0).draws[..., 0], 5
    )
    assert not start.any()


@both
@pytest.mark.parametrize("warmup", [0, 1, 7, 99, 1000])
def test_a_given_warm_up_is_spent_exactly(sampler, warmup):
    assert sampler(standard, slope, np.ones((2, 3)), 5, warmup=warmup).warmup == warmup


@both
def test_nothing_adapts_to_the_draws_that_are_kept(sampler):
    short, long = (sampler(standard, slope, np.ones((4, 3)), n, rng=0) for n in (9, 99))
    assert (short.draws == long.draws[:, :9]).all()
    assert short.details["step"] == long.details["step"]


@both
@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"gradient": standard}, ValueError, r"gradient must return shape \(4, 3\)"),
        ({"gradient": None}, TypeError, "gradient must be a function"),
        ({"gradient": lambda x: x * np.nan}, ValueError, "gradient gives NaN"),
        ({"start": [0, 0, 0]}, ValueError, r"shape \(chains, d\)"),
        ({"logpdf": stats.poisson(3)}, TypeError, "discrete"),
        ({"n": 1e15}, ValueError, "memory"),
        ({"warmup": -1}, ValueError, "warmup"),
        (
            {"logpdf": lambda x: -standard(x), "gradient": lambda x: x},
            ValueError,
            "minus sign",
        ),
    ],
)
def test_bad_input_is_refused(sampler, changes, error, message):
    good = {"logpdf": standard, "gradient": slope, "start": np.ones((4, 3)), "n": 50}
    with pytest.raises(error, match=message):
        sampler(**good | changes, rng=0)
