"""A ready-made routine is noticed however it is written, and nothing else is."""

import functools

import numpy as np
import pytest
import scipy.stats
from scipy import stats
from scipy.stats import geom as renamed

import mclib
from mclib import sampling
from mclib.course._ready_made import used

BANNED = ("rng.geometric", "scipy.stats.geom", "mclib.sampling", "numpy.linalg.solve")
FROZEN = stats.geom(0.5)
BOUND = np.random.default_rng(0).geometric


def helper(p, rng):
    return rng.geometric(p)


def imports_inside(p):
    from scipy import stats as inside

    return inside.geom.rvs(p)


def geometric(p, rng):
    """Named like the routine, and recursive, but the reader's own."""
    return 1 if rng.random() < p else 1 + geometric(p, rng)


def closure():
    law = stats.geom
    return lambda p: law.rvs(p)


def unbound_closure():
    def answer():
        return never

    return answer
    never = 1


@pytest.mark.parametrize(
    ("answer", "routine"),
    [
        (lambda p, rng: rng.geometric(p), "rng.geometric"),
        (lambda p: np.random.default_rng().geometric(p), "rng.geometric"),
        (lambda p: np.random.geometric(p), "rng.geometric"),  # noqa: NPY002
        (lambda p: BOUND(p), "rng.geometric"),
        (lambda p, rng: [helper(p, rng) for _ in range(3)], "rng.geometric"),
        (functools.partial(helper, 0.5), "rng.geometric"),
        (lambda p: stats.geom.ppf(0.5, p), "scipy.stats.geom"),
        (lambda p: scipy.stats.geom(p).rvs(), "scipy.stats.geom"),
        (lambda p: renamed.rvs(p), "scipy.stats.geom"),
        (lambda: FROZEN.rvs(), "scipy.stats.geom"),
        (stats.geom.rvs, "scipy.stats.geom"),
        (imports_inside, "scipy.stats.geom"),
        (closure(), "scipy.stats.geom"),
        (sampling.exponential, "exponential from mclib.sampling"),
        (lambda: mclib.sampling.exponential(1), "exponential from mclib.sampling"),
        (lambda a, b: np.linalg.solve(a, b), "numpy.linalg.solve"),
        (geometric, ""),
        (lambda p, rng: np.ceil(np.log(rng.random()) / np.log1p(-p)), ""),
        (lambda p: stats.norm.ppf(p), ""),
        (lambda renamed: renamed + 1, ""),
        (lambda draw: mclib.estimate(draw, 100), ""),
        (unbound_closure(), ""),
        (0.5, ""),
    ],
)
def test_what_an_answer_uses(answer, routine):
    assert used(answer, BANNED) == routine
