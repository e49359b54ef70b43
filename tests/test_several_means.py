"""Several means from one run: every estimator, the covariance, the delta method."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mclib
from mclib import Estimate, ReliabilityWarning, qmc, variance
from tests.agreement import agrees

EXACT = np.array([math.e - 1, 1 / 3])


def both(u):
    return np.column_stack([np.exp(u), (1 - u) ** 2])


def first(u):
    return both(u)[:, 0]


def second(u):
    return both(u)[:, 1]


def difference(u):
    return both(u) @ [1, -2]


def with_control(f, size, rng):
    u = rng.random(size)
    return f(u), u


def weighted(f, self_normalised, **options):
    laws = stats.uniform(), stats.beta(0.9, 0.8)
    return variance.importance_sampling(
        f, *laws, self_normalised=self_normalised, **options
    )


ESTIMATORS = {
    "estimate": lambda f, **o: mclib.estimate(lambda m, rng: f(rng.random(m)), **o),
    **{
        method: lambda f, method=method, **o: mclib.integrate(
            f, 0, 1, method=method, **o
        )
        for method in ("plain", "antithetic", "stratified", "qmc")
    },
    "density": lambda f, **o: mclib.integrate(f, 0, 1, density=stats.expon(), **o),
    "conditional": lambda f, **o: variance.conditional(f, stats.uniform(), **o),
    "controls": lambda f, **o: variance.control_variates(
        lambda m, rng: with_control(f, m, rng), 0.5, **o
    ),
    "ratio": lambda f, **o: variance.ratio(
        lambda m, rng: (f(u := rng.random(m)), 1.5 - u), **o
    ),
    "importance": lambda f, **o: weighted(f, False, **o),
    "self-normalised": lambda f, **o: weighted(f, True, **o),
    "strata of a law": lambda f, **o: variance.stratified_law(f, stats.uniform(), **o),
}
every_estimator = pytest.mark.parametrize("name", ESTIMATORS)


@every_estimator
def test_each_mean_and_their_difference_match_a_run_of_its_own(name):
    def run(f):
        return ESTIMATORS[name](f, n=8192, rng=1)

    joint = run(both)
    assert joint.value.shape == joint.stderr.shape == (2,)
    assert agrees(joint, EXACT).all()
    for part, f in zip(joint, (first, second)):
        alone = run(f)
        assert (part.value, part.stderr) == pytest.approx((alone.value, alone.stderr))
        assert (part.n, part.df) == pytest.approx((alone.n, alone.df))
    stderr = math.sqrt([1, -2] @ joint.cov @ [1, -2])
    assert stderr == pytest.approx(run(difference).stderr, rel=1e-4)
    assert stderr != pytest.approx(math.hypot(*joint.stderr * [1, 2]), rel=0.05)


@every_estimator
@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.filterwarnings("ignore::mclib.ReliabilityWarning")
def test_errors_and_warnings_do_not_depend_on_the_units(name, unit):
    plain, scaled = (
        ESTIMATORS[name](lambda u, c=c: c * u**-0.9, n=10_000, rng=1) for c in (1, unit)
    )
    assert scaled.value / unit == pytest.approx(plain.value)
    assert scaled.stderr / unit == pytest.approx(plain.stderr)
    assert scaled.warnings == plain.warnings
    assert "heavy tail" in plain.warnings[0]


def test_vegas_takes_several_integrands():
    assert agrees(mclib.integrate(both, 0, 1, 4000, method="vegas", rng=0), EXACT).all()


def test_covariance_is_numpys_over_many_blocks():
    seen = []

    def draw(size, rng):
        seen.append(rng.standard_normal((size, 3)).cumsum(axis=1))
        return seen[-1]

    result = mclib.estimate(draw, 120_000, rng=0)
    rows = np.concatenate(seen)
    assert len(seen) > 2
    assert result.cov == pytest.approx(np.cov(rows.T) / len(rows))
    assert mclib.summarise(pd.DataFrame(rows)).cov == pytest.approx(result.cov)


def test_a_tolerance_binds_every_mean_and_workers_change_no_bit():
    def draw(size, rng):
        return rng.normal([10, 1], 1, (size, 2))

    result = mclib.estimate(draw, rtol=0.005, rng=0)
    assert 0.8 < result.half_width()[1] / (0.005 * result.value[1]) <= 1
    assert result == mclib.estimate(draw, rtol=0.005, rng=0, workers=2)
    assert result != mclib.estimate(draw, rtol=0.005, rng=1)
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_warning_stays_with_its_own_mean():
    with pytest.warns(ReliabilityWarning, match=r"\[1\] none of"):
        result = mclib.estimate(lambda m, rng: rng.random((m, 2)) < [0.5, 0], 1000)
    assert result[0].warnings == ()
    assert result[-1].warnings[0].startswith("none of")
    assert result[1].stderr > 0
    assert result[::-1].warnings[0].startswith("[0] none of")


def test_scaling_and_choosing_keep_the_covariance():
    rows = np.random.default_rng(0).standard_normal((50, 3)).cumsum(axis=1)
    result = mclib.summarise(rows).scaled([2, -1, 3], 1)[[2, 1]]
    direct = mclib.summarise((rows * [2, -1, 3] + 1)[:, [2, 1]])
    assert result.cov == pytest.approx(direct.cov)
    assert np.array(result.ci()) == pytest.approx(np.array(direct.ci()))
    assert isinstance(result, Estimate)
    with pytest.raises(TypeError, match=r"e\[0\]"):
        float(result)


def test_a_complex_mean_is_two_real_ones():
    def wave(x):
        return np.exp(1j * x)

    with pytest.raises(TypeError, match=r"np.column_stack\(\[z.real, z.imag\]\)"):
        mclib.integrate(wave, 0, 1)
    result = mclib.integrate(lambda x: np.c_[wave(x).real, wave(x).imag], 0, 1, rng=0)
    assert agrees(result, [math.sin(1), 1 - math.cos(1)]).all()


@pytest.mark.parametrize("centre", [0, 1000])
@pytest.mark.parametrize("exact_gradient", [False, True])
def test_delta_method_gives_the_error_of_a_standard_deviation(centre, exact_gradient):
    def sd(means):
        return math.sqrt(means[1] - means[0] ** 2)

    def gradient(means):
        return np.array([-2 * means[0], 1]) / (2 * sd(means))

    x = np.random.default_rng(0).normal(centre, 2, 20_000)
    moments = mclib.summarise(np.column_stack([x, x**2]))
    result = mclib.delta_method(sd, moments, gradient if exact_gradient else None)
    assert result.value == pytest.approx(x.std())
    expected = stats.sem((x - x.mean()) ** 2) / (2 * x.std())
    assert result.stderr == pytest.approx(expected, rel=1e-3)


def test_delta_method_warns_of_a_product_of_two_zeros():
    rows = [[1, 0], [-1, 0], [0, 1], [0, -1]]
    with pytest.warns(ReliabilityWarning, match="bends"):
        mclib.delta_method(np.prod, mclib.summarise(rows))


def test_scrambles_give_a_row_of_means_each():
    result = qmc.estimate(lambda u: both(u[:, 0]), 1, 1024, rng=0)
    assert result.cov == pytest.approx(np.cov(result.details["replicates"].T) / 16)


@pytest.mark.parametrize("method", ["plain", "stratified", "qmc", "vegas"])
def test_an_empty_box_gives_a_zero_for_each_integrand(method):
    def f(x):
        return np.column_stack([x, np.sin(x) / x])

    result = mclib.integrate(f, 0, 0, 2000, method=method, rng=1)
    assert result.value.tolist() == result.stderr.tolist() == [0, 0]
