"""One run of a simulation: its random streams, its workers, and when it stops."""

import math
import os
import re
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Self, TypedDict, TypeVar, Unpack

import numpy as np

from mclib import _arguments
from mclib._engine.progress import Progress
from mclib._result import Estimate, warn
from mclib._types import Seed

T = TypeVar("T")

DEFAULT_N = 100_000
DEFAULT_BUDGET = 10**8
FIRST_ROUND = 2**13  # evaluations before a tolerance is first looked at
SECOND_LOOKS = 2  # extra rounds granted to a run that stops with a warning
MOST_WARNINGS = 5  # issued by one run; the estimate keeps them all


class Options(TypedDict, total=False):
    """The keywords that every estimator takes; `mclib.estimate` describes them."""

    atol: float | None
    rtol: float | None
    level: float
    max_n: int
    rng: Seed
    workers: int
    executor: Executor | None
    progress: bool | None
    width: int


def stream(seed: np.random.SeedSequence) -> np.random.Generator:
    """Return the generator for one block's seed."""
    return np.random.Generator(np.random.SFC64(seed))


class Run:
    """The checked options of one call, as a context that owns threads and a bar.

    `n` is None when the run goes to a tolerance. An estimator may set `so_far`, which
    gives Ctrl-C an estimate to carry, or raises LookupError while there is none.
    """

    def __init__(self, n: float | None = None, **options: Unpack[Options]) -> None:
        for name in options:
            if name not in Options.__annotations__:
                known = ", ".join(Options.__annotations__)
                raise TypeError(f"unknown keyword {name!r}; the options are {known}")
        self.atol = _tolerance("atol", options.get("atol"))
        self.rtol = _tolerance("rtol", options.get("rtol"))
        self.n: int | None = None
        if not (self.atol or self.rtol):
            self.n = _arguments.count("n", DEFAULT_N if n is None else n, 2)
        elif n is not None:
            raise ValueError(
                f"give n (got {n!r}) or a tolerance, not both; max_n limits a run "
                "to a tolerance"
            )
        level = options.get("level", 0.95)
        self.level = _arguments.real("level", level, above=0, below=1)
        self.max_n = _arguments.count("max_n", options.get("max_n", DEFAULT_BUDGET), 2)
        self.width = _arguments.count("width", options.get("width", 1))
        self.workers = _worker_count(options.get("workers", 1))
        self._executor = options.get("executor")
        if self._executor is not None and not hasattr(self._executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures executor: {self._executor!r}"
            )
        self._threads: ThreadPoolExecutor | None = None
        self.so_far: Callable[[], Estimate] | None = None
        self.progress = Progress(options.get("progress"))
        entropy = _arguments.generator(options.get("rng")).integers(2**63, size=2)
        self._root = np.random.SeedSequence(entropy.tolist())

    def __enter__(self) -> Self:
        # Once glibc has freed one large array it keeps a block's temporaries on its
        # heap, instead of asking the system for fresh pages every time.
        np.empty(2**21)
        if self._executor is None and self.workers > 1:
            self._threads = ThreadPoolExecutor(self.workers, "mclib")
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if self._threads is not None:
            self._threads.shutdown(wait=False, cancel_futures=True)
        self.progress.close()
        if isinstance(error, KeyboardInterrupt):
            _attach(error, None)  # that of a run inside a draw is not this one's
            if self.so_far is not None:
                with suppress(LookupError):
                    _attach(error, self.so_far())

    def seed(self) -> np.random.SeedSequence:
        """Return the next of the run's independent seeds; see `stream`."""
        return self._root.spawn(1)[0]

    def map(
        self, tasks: Iterable[Callable[[], T]], longest_batch: int = 256
    ) -> Iterator[T]:
        """Yield the tasks' results in order, with a bounded number in flight.

        Quick tasks travel in batches. That changes no result, so the batch length
        is free to follow the clock.
        """
        pool = self._threads or self._executor
        if pool is None:
            yield from (task() for task in tasks)
            return
        in_flight = 2 * max(self.workers, 1 if self._threads else _worker_count(-1))
        batch_seconds = 0.02 if self._threads else 0.1
        waiting, length = iter(tasks), 1
        pending: deque[Future[tuple[list[T], float]]] = deque()
        try:
            while True:
                while len(pending) < in_flight and (
                    batch := [*islice(waiting, length)]
                ):
                    pending.append(pool.submit(partial(_timed, batch)))
                if not pending:
                    return
                results, seconds = _result(pending.popleft())
                suitable = int(batch_seconds * len(results) / max(seconds, 1e-6))
                length = max(1, min(suitable, 2 * length, longest_batch))
                yield from results
        finally:
            for future in pending:
                future.cancel()

    def converge(
        self,
        advance: Callable[[int], Estimate],
        *,
        first: int = FIRST_ROUND,
        doubling: bool = False,
    ) -> Estimate:
        """Drive an estimator to `n` or to the tolerance, then issue its warnings.

        ``advance(total)`` brings the work up to about `total` evaluations and
        returns the estimate so far, its warnings attached but not yet issued.
        """
        total, spent = self.n or min(first, self.max_n), 0
        second_looks = SECOND_LOOKS
        while True:
            self.progress.total = total
            result = advance(total)
            doubts = result.warnings
            shortfall = self._shortfall(result)
            exhausted = total >= self.max_n or result.n <= spent
            met = shortfall <= 1
            if self.n or (met and (exhausted or not doubts or not second_looks)):
                break
            if exhausted:
                excess = f"{shortfall:.3g} times " if shortfall < math.inf else ""
                doubts += (
                    f"the budget max_n={self.max_n:,} ran out with the interval "
                    f"{excess}wider than the tolerance",
                )
                break
            if met:  # but by a doubtful error bar, which more draws may mend
                growth, second_looks = 4.0, second_looks - 1
            else:  # aim a little past the prediction, but do not trust it too far
                growth = 2 if doubling else max(1.1 * min(shortfall, 4) ** 2, 1.25)
            total, spent = min(math.ceil(growth * result.n), self.max_n), result.n
        return issue(replace(result, warnings=doubts))

    def _shortfall(self, result: Estimate) -> float:
        """Return how many times too wide the worst of the intervals is."""
        half = np.asarray(result.half_width(self.level))
        allowed = np.maximum(self.atol, self.rtol * np.abs(result.value))
        with np.errstate(all="ignore"):
            return float(np.where(half > 0, half / allowed, 0).max())


def issue(result: Estimate) -> Estimate:
    """Issue the warnings that an estimate carries."""
    for text in result.warnings[:MOST_WARNINGS]:
        warn(text)
    return result


def finish(
    estimator: Callable[[], Estimate], then: Callable[[Estimate], Estimate]
) -> Estimate:
    """Return ``then(estimator())``, and treat the estimate in a Ctrl-C likewise."""
    try:
        return then(estimator())
    except KeyboardInterrupt as interrupt:
        if (so_far := getattr(interrupt, "estimate", None)) is not None:
            _attach(interrupt, then(so_far))
        raise


def _attach(interrupt: KeyboardInterrupt, result: Estimate | None) -> None:
    """Make an interrupt carry an estimate, and show it under the traceback."""
    vars(interrupt).update(estimate=result, __notes__=[])
    if result is not None:
        interrupt.add_note(f"The estimate so far: {result}")
        interrupt.add_note("At a prompt or in a notebook it is sys.last_value.estimate")


def _result(future: Future[T]) -> T:
    """Wait for a task, and explain a process pool's failure to receive it."""
    try:
        return future.result()
    except Exception as error:
        unsent = re.search("Can't (pickle|get local)|cannot pickle", str(error))
        if not (unsent or isinstance(error, BrokenProcessPool)):
            raise
        raise type(error)(
            f"{error} The standard process pool sends a function by name, so one that "
            "is a lambda, is local, or was defined in a notebook may not arrive. Move "
            "it to a module, or use loky.get_reusable_executor() or Dask's "
            "client.get_executor(), which send its code, or threads with workers=."
        ) from error


def _timed(batch: list[Callable[[], T]]) -> tuple[list[T], float]:
    start = time.perf_counter()
    return [task() for task in batch], time.perf_counter() - start


def _tolerance(name: str, value: float | None) -> float:
    return 0.0 if value is None else _arguments.real(name, value, above=0)


def _worker_count(workers: int) -> int:
    if workers != -1:
        return _arguments.count("workers (or -1 for all cores)", workers)
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
