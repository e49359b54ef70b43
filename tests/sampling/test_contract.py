"""What every sampler promises, over parameters that Hypothesis chooses."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mclib import sampling

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)
sizes = st.none() | st.integers(0, 9) | st.tuples(st.integers(0, 3), st.integers(1, 3))
chances, reals = st.floats(0, 1), st.floats(-1e100, 1e100)
scales, seeds = st.floats(1e-100, 1e100), st.integers(0, 2**32)
INF = np.inf

# Each: the sampler, its parameters, and its support as a function of them.
SCALAR = {
    "bernoulli": (sampling.bernoulli, [chances], lambda p: (0, 1)),
    "binomial": (
        sampling.binomial,
        [st.integers(0, 2**52), chances],
        lambda n, p: (0, n),
    ),
    "binomial by trials": (
        partial(sampling.binomial, method="trials"),
        [st.integers(0, 500), chances],
        lambda n, p: (0, n),
    ),
    "geometric": (sampling.geometric, [st.floats(4e-18, 1)], lambda p: (1, INF)),
    "geometric by trials": (
        partial(sampling.geometric, method="trials"),
        [st.floats(1e-4, 1)],
        lambda p: (1, INF),
    ),
    "poisson": (sampling.poisson, [st.floats(0, 1e18)], lambda lam: (0, INF)),
    "poisson by products": (
        partial(sampling.poisson, method="products"),
        [st.floats(0, 1e4)],
        lambda lam: (0, INF),
    ),
    "exponential": (sampling.exponential, [scales], lambda rate: (0, INF)),
    "erlang": (sampling.erlang, [st.integers(1, 40), scales], lambda k, r: (0, INF)),
    "laplace": (sampling.laplace, [reals, scales], lambda m, s: (-INF, INF)),
    **{
        f"normal by {method}": (
            partial(sampling.normal, method=method),
            [reals, scales],
            lambda m, s: (-INF, INF),
        )
        for method in ("box-muller", "laplace", "exponentials", "inversion")
    },
}

EYE = np.eye(2)
# Each: a draw(size, rng), and the shape of one draw.
DRAWS = [
    (partial(sampling.inversion, np.sqrt), ()),
    (partial(sampling.discrete, [0.5, 0.5]), ()),
    (partial(sampling.countable, stats.poisson(2)), ()),
    (partial(sampling.shuffle, 5), (5,)),
    (partial(sampling.rejection, np.sqrt, stats.uniform(), 1), ()),
    (partial(sampling.conditional_rejection, stats.norm(), np.signbit), ()),
    (partial(sampling.conditional_inversion, stats.norm(), 1, 2), ()),
    (partial(sampling.truncated_normal, 1, 2, method="inversion"), ()),
    (partial(sampling.truncated_normal, 1, 2, method="rejection"), ()),
    (partial(sampling.composition, [0.5, 0.5], [stats.norm(), stats.expon()]), ()),
    (partial(sampling.marginalisation, stats.expon(), lambda v, r: r.poisson(v)), ()),
    (partial(sampling.sequential, [np.sqrt, lambda u, x: u * x]), (2,)),
    (partial(sampling.multivariate_normal, [0, 0], EYE), (2,)),
    (partial(sampling.multivariate_lognormal, [0, 0], EYE), (2,)),
    (partial(sampling.multivariate_t, [0, 0], EYE, 4), (2,)),
    (partial(sampling.joint_table, EYE / 2), (2,)),
    (partial(sampling.correlated_bernoulli, 0.5, 0.5, 0.3), (2,)),
]


def assert_contract(draw, size, seed, support=(-INF, INF), each=()):
    x = np.asarray(draw(size, seed))
    assert x.shape == np.empty(() if size is None else size).shape + each
    assert np.isfinite(x).all()
    assert ((support[0] <= x) & (x <= support[1])).all()
    assert np.array_equal(x, draw(size, np.random.default_rng(seed)))


@pytest.mark.parametrize("name", SCALAR)
@seeded
@given(data=st.data(), size=sizes, seed=seeds)
def test_any_parameters(name, data, size, seed):
    sampler, strategies, support = SCALAR[name]
    parameters = data.draw(st.tuples(*strategies))
    assert_contract(partial(sampler, *parameters), size, seed, support(*parameters))


@settings(seeded, max_examples=300)
@given(
    st.sets(st.floats(allow_nan=False), min_size=2, max_size=2), reals, scales, sizes
)
def test_any_truncation(ends, mean, sd, size):
    draw = partial(sampling.truncated_normal, *sorted(ends), mean=mean, sd=sd)
    assert_contract(draw, size, 0, sorted(ends))


@pytest.mark.parametrize(("draw", "each"), DRAWS)
def test_sizes_and_seeds(draw, each):
    for size in (None, 0, 1, 7, (2, 3)):
        assert_contract(draw, size, 0, each=each)
    assert len(np.asarray(draw(1e2, 0))) == 100
    for size, message in [(10.5, "size must"), (-1, "size must"), (1e15, "GiB")]:
        with pytest.raises(ValueError, match=message):
            draw(size, 0)


@pytest.mark.parametrize("name", SCALAR)
def test_array_parameters_broadcast_and_are_left_alone(name):
    sampler, strategies, _ = SCALAR[name]
    parameters = [np.ones((2, 1)), np.ones(3)][: len(strategies)]
    x = sampler(*parameters, rng=0)
    assert x.shape == np.broadcast(*parameters).shape
    assert all((parameter == 1).all() for parameter in parameters)
    lists = [parameter.astype(int).tolist() for parameter in parameters]
    assert np.array_equal(x, sampler(*lists, rng=0))
    assert type(sampler(*[1] * len(strategies))) in (int, float)
    with pytest.raises(ValueError, match="does not fit"):
        sampler(*parameters, size=5)


@pytest.mark.parametrize("law", [stats.norm([0, 1, 2]), stats.norm(0, -1)])
@pytest.mark.parametrize(
    "use",
    [
        lambda law: sampling.inversion(law, 3),
        lambda law: sampling.generalised_inverse(law, 0.5),
        lambda law: sampling.conditional_inversion(law, 1, 2, 3),
        lambda law: sampling.quantile_transform([1, 2, 3], stats.norm(), law),
        lambda law: sampling.rejection(law, stats.cauchy(), 9, 3),
        lambda law: sampling.conditional_rejection(law, np.signbit, 3),
        lambda law: sampling.composition([1], [law], 3),
        lambda law: sampling.marginalisation(law, lambda v, rng: v, 3),
        lambda law: sampling.sequential([law], 3),
    ],
)
def test_a_frozen_law_must_be_one_valid_law(use, law):
    with pytest.raises(ValueError, match="one valid number for each parameter"):
        use(law)
