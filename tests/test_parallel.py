"""A seed gives the same bits whoever does the work, and failures come home."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mclib
from mclib import variance
from tests.agreement import agrees

N = 300_000


def normal(size, rng):
    return rng.standard_normal(size)


def controlled(size, rng):
    u = rng.random(size)
    return np.exp(u), u


def failing(size, rng):
    raise KeyError("the user's own", 42)


def dying_once(marker, size, rng):
    """Kill the process that is handed the short last block, the first time only."""
    if size < 2**16 and not marker.exists():
        marker.touch()
        os._exit(1)
    return normal(size, rng)


ESTIMATORS = {
    "plain": partial(mclib.estimate, normal, N),
    "long": partial(mclib.estimate, normal, 5_000_001),
    "tolerance": partial(mclib.estimate, normal, atol=4e-3),
    "controls": partial(variance.control_variates, controlled, 0.5, N),
    "importance": partial(
        variance.importance_sampling, np.cos, stats.norm(), stats.laplace(), N
    ),
    **{
        method: partial(mclib.integrate, np.exp, 0, 1, N, method=method)
        for method in ("antithetic", "stratified", "qmc")
    },
}


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client.get_executor()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_same_bits_on_threads_and_processes(name, processes):
    run = partial(ESTIMATORS[name], rng=1)
    assert run() == run(workers=3) == run(workers=-1) == run(executor=processes)
    assert run() != run(rng=2)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_same_bits_on_dask(name, cluster):
    assert ESTIMATORS[name](rng=1, executor=cluster) == ESTIMATORS[name](rng=1)


def test_same_bits_when_a_dask_worker_dies_midway(cluster, tmp_path):
    marker = tmp_path / "died"
    result = mclib.estimate(partial(dying_once, marker), N, rng=1, executor=cluster)
    assert marker.exists()
    assert result == mclib.estimate(normal, N, rng=1)


def test_a_workers_exception_reaches_the_caller_intact(processes, cluster):
    for keywords in ({"workers": 2}, {"executor": processes}, {"executor": cluster}):
        with pytest.raises(KeyError) as caught:
            mclib.estimate(failing, N, **keywords)
        assert caught.value.args == ("the user's own", 42)


def test_tasks_in_flight_are_bounded():
    class Counting(ThreadPoolExecutor):
        def submit(self, task):
            futures.append(super().submit(task))
            in_flight.append(sum(not future.done() for future in futures))
            return futures[-1]

    def slow(size, rng):
        time.sleep(0.06)
        return rng.random(size)

    futures, in_flight = [], []
    bound = 2 * os.cpu_count()
    with Counting(bound) as pool:
        mclib.estimate(slow, 5 * bound * 2**16, executor=pool)
    assert len(futures) > 2 * bound
    assert max(in_flight) <= bound


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_threaded_run():
    calls = []

    def interrupted(size, rng):
        calls.append(size)
        if len(calls) >= 20 and once.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.03)
        return rng.random(size)

    once = threading.Lock()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            mclib.estimate(interrupted, 1000 * 2**16, workers=2)
    finally:
        signal.signal(signal.SIGINT, previous)
    for thread in threading.enumerate():
        if thread.name.startswith("mclib"):
            thread.join()
    assert len(calls) < 30


def interrupting(after):
    """Return the identity function, which is interrupted at a later call."""
    calls = itertools.count()

    def f(x):
        if next(calls) == after:
            raise KeyboardInterrupt
        return x

    return f


@pytest.mark.parametrize("method", ["plain", "antithetic", "stratified", "qmc"])
def test_ctrl_c_carries_the_integral_so_far(method):
    with pytest.raises(KeyboardInterrupt) as caught:
        mclib.integrate(interrupting(4), 0, 10, 1e8, method=method, rng=0)
    so_far = caught.value.estimate
    assert so_far.value == pytest.approx(50, abs=5 * so_far.stderr + 1e-9)
    assert 10_000 < so_far.n < 1e6
    assert str(so_far) in "".join(caught.value.__notes__)


def test_ctrl_c_carries_a_multilevel_estimate():
    def draw(level, size, rng):
        return (f(rng.random(size)),) * 2

    f = interrupting(6)
    with pytest.raises(KeyboardInterrupt) as caught:
        mclib.multilevel.estimate(draw, 1e-4, rng=0)
    assert agrees(caught.value.estimate, 0.5)


def test_ctrl_c_does_not_pass_off_an_inner_run_as_the_outer_one():
    def nested(size, rng):
        return mclib.integrate(interrupting(1), 0, 1, rng=rng).value + np.zeros(size)

    with pytest.raises(KeyboardInterrupt) as caught:
        mclib.estimate(nested)
    assert caught.value.estimate is None


def test_a_function_that_a_process_pool_cannot_receive_is_explained(monkeypatch):
    def in_a_notebook(size, rng):
        return rng.random(size)

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(Exception, match=r"loky\.get_reusable_executor"):
            mclib.estimate(in_a_notebook, executor=pool)
        in_a_notebook.__module__, in_a_notebook.__qualname__ = "__main__", "cell"
        monkeypatch.setattr(sys.modules["__main__"], "cell", in_a_notebook, False)
        with pytest.raises(BrokenProcessPool, match="defined in a notebook"):
            mclib.estimate(in_a_notebook, executor=pool)
