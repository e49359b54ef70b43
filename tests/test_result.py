import math
import pickle

import pytest
from scipy import stats

import mclib
from mclib import Estimate, ReliabilityWarning


@pytest.mark.parametrize("df", [3, 15, math.inf])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_interval_is_students(df, level):
    expected = stats.t(df, loc=2, scale=0.1).interval(level)
    assert Estimate(2, 0.1, 100, df).ci(level) == pytest.approx(expected)


@pytest.mark.parametrize("level", [0, 1, 95, math.nan])
def test_level_is_a_probability(level):
    with pytest.raises(ValueError, match="level"):
        Estimate(2, 0.1, 100).ci(level)


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (3.14159, 0.00204, "3.1416 ± 0.0020"),
        (3.14159, 0.00999, "3.142 ± 0.010"),
        (268337.29, 15432.0, "268000 ± 15000"),
        (3.3976e-6, 1.23e-9, "3.3976e-06 ± 0.0012e-06"),
        (-0.00001, 0.5, "0.00 ± 0.50"),
        (0, 1.5e-5, "0 ± 1.5e-05"),
        (0.5, 2e-25, "0.5 ± 2.0e-25"),
        (2.5, 0, "2.5 ± 0"),
        (0, math.inf, "0 ± inf"),
    ],
)
def test_prints_the_digits_its_error_supports(value, stderr, text):
    estimate = Estimate(value, stderr, 10)
    assert str(estimate).startswith(text + " (")
    assert text in estimate._repr_html_()


def test_warning_is_issued_at_the_caller_and_kept():
    with pytest.warns(ReliabilityWarning, match="a < b") as caught:
        doubted = Estimate(1, 0.1, 10).with_warning("a < b")
    assert caught[0].filename == __file__
    assert "a < b" in str(doubted)
    assert "a &lt; b" in doubted._repr_html_()
    assert pickle.loads(pickle.dumps(doubted)).warnings == ("a < b",)


def test_scaling_by_a_negative_number_keeps_the_error_positive():
    scaled = Estimate(2, 0.1, 10).scaled(-3, 1)
    assert (float(scaled), scaled.stderr) == pytest.approx((-5, 0.3))


@pytest.mark.parametrize("fields", [(math.nan, 1, 1), (1, -1, 1), (1, 1, 1.5)])
def test_meaningless_estimates_are_refused(fields):
    with pytest.raises(ValueError, match="must be"):
        Estimate(*fields)


@pytest.mark.parametrize("derivative", [None, lambda x: -1 / x**2])
def test_delta_method_scales_the_error_by_the_slope(derivative):
    result = mclib.delta_method(lambda x: 1 / x, Estimate(2, 0.01, 50), derivative)
    assert (result.value, result.stderr) == pytest.approx((0.5, 0.0025), rel=1e-4)


@pytest.mark.parametrize(("power", "value"), [(2, 0.01), (3, 0)])
def test_delta_method_warns_where_the_slope_vanishes(power, value):
    with pytest.warns(ReliabilityWarning, match="bends"):
        mclib.delta_method(lambda x: x**power, Estimate(value, 0.01, 50))


@pytest.mark.parametrize("stderr", [1e-18, math.inf])
def test_delta_method_carries_extreme_errors(stderr):
    result = mclib.delta_method(math.exp, Estimate(1, stderr, 50))
    assert result.stderr == pytest.approx(math.e * stderr, rel=1e-3, abs=0)


def test_delta_method_needs_g_across_the_error_bar():
    with pytest.raises(ValueError, match="across the error bar"):
        mclib.delta_method(math.log, Estimate(0.01, 0.02, 50))


def test_one_warning_may_be_given_as_a_string():
    assert Estimate(1, 0.1, 10, warnings="doubt").warnings == ("doubt",)
