import tracemalloc
from functools import partial

import numpy as np
import pytest

from mclib import processes

GENERATORS = {
    "euler": partial(processes.euler, lambda t, x: -x, lambda t, x: 1, 2),
    "milstein": partial(
        processes.milstein, lambda t, x: 0, lambda t, x: x, lambda t, x: 1, 2
    ),
    "arithmetic": partial(processes.arithmetic, 1, 1, 2),
    "geometric": partial(processes.geometric, 0.1, 0.3, 2),
    "ornstein_uhlenbeck": partial(processes.ornstein_uhlenbeck, 1, 0, 1, 2),
    "square_root": partial(processes.square_root, 1, 1, 1, 2),
}
each_generator = pytest.mark.parametrize("draw", GENERATORS.values(), ids=GENERATORS)


@pytest.mark.parametrize(
    ("horizon", "step", "steps"),
    [(1, 0.1, 10), (0.3, 0.1, 3), (2.1, 0.3, 7), (1, 0.3, 4), (1, 5, 1)],
)
def test_a_step_gives_the_right_count_and_ends_on_the_horizon(horizon, step, steps):
    times = processes.grid(horizon, step=step)
    assert (len(times), times[0], times[-1]) == (steps + 1, 0, horizon)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 1}, "one of"),
        ({"horizon": 1, "steps": 2, "step": 0.5}, "one of"),
        ({"horizon": 0, "steps": 2}, "horizon"),
        ({"horizon": 1, "steps": 2.5}, "steps"),
        ({"horizon": 1, "step": -1}, "step"),
        ({"horizon": 1, "step": 1e-320}, "memory"),
    ],
)
def test_bad_grids_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        processes.grid(**arguments)


@pytest.mark.parametrize("draw", [processes.brownian, *GENERATORS.values()])
class TestEveryGenerator:
    @pytest.mark.parametrize("times", [[1, 0.5], [1, 1], [-1, 1], [], [0, np.nan], 1])
    def test_bad_times_are_refused(self, draw, times):
        with pytest.raises(ValueError, match="times"):
            draw(times)

    @pytest.mark.parametrize(
        ("size", "shape"), [(None, ()), (4, (4,)), ((2, 5), (2, 5)), (0, (0,))]
    )
    def test_shapes(self, draw, size, shape):
        assert draw([0, 0.5, 1], size, 0).shape == (*shape, 3)
        assert draw([0.5, 1], size, 0).shape == (*shape, 2)
        assert draw([0], size, 0).shape == (*shape, 1)

    def test_same_seed_same_paths(self, draw):
        assert np.array_equal(draw((1, 2), 3, 0), draw(np.array([1.0, 2.0]), 3, 0))
        assert not np.array_equal(draw([1, 2], 3, 0), draw([1, 2], 3, 1))

    def test_paths_that_cannot_fit_are_refused(self, draw):
        with pytest.raises(ValueError, match="GiB"):
            draw(processes.grid(1, 10**6), 10**7)


@each_generator
def test_statistics_are_those_of_the_whole_path(draw):
    times = np.array([0, 0.1, 0.15, 0.5])
    kept = partial(draw, times, 6, 0)
    paths = kept()
    assert np.all(paths[:, 0] == 2)
    assert np.array_equal(draw(times[1:], 6, 0), paths[:, 1:])
    assert np.array_equal(kept(keep="end"), paths[:, -1])
    assert np.allclose(kept(keep="average"), np.trapezoid(paths, times) / 0.5)
    assert np.array_equal(kept(keep=lambda m, t, x: np.minimum(m, x)), paths.min(1))


@each_generator
@pytest.mark.parametrize("keep", ["end", "average"])
def test_a_statistic_needs_no_memory_for_paths(draw, keep):
    tracemalloc.start()
    draw(processes.grid(1, 200), 2000, 0, keep=keep)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 200 * 2000 / 5


@each_generator
@pytest.mark.parametrize("keep", ["last", lambda m, t, x: x.max()])
def test_a_bad_statistic_is_refused(draw, keep):
    with pytest.raises(ValueError, match="keep"):
        draw([1], 3, keep=keep)
