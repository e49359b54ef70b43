"""The entry points: a mean from a draw, from a `Problem`, or from stored values."""

from concurrent.futures import Executor
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _laws
from mclib._engine.run import DEFAULT_BUDGET, Options, Run, issue
from mclib._engine.tally import Problem, Tally
from mclib._result import Estimate
from mclib._types import Seed


def estimate(
    draw: Any,
    n: float | None = None,
    *,
    atol: float | None = None,
    rtol: float | None = None,
    level: float = 0.95,
    max_n: int = DEFAULT_BUDGET,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    width: int = 1,
) -> Estimate:
    """Estimate a mean from independent draws.

    Every other estimator in the library takes these keywords too.

    Parameters
    ----------
    draw : callable or frozen scipy.stats law
        ``draw(size, rng)`` returns `size` independent values, using only `rng`.
    n : int, optional
        The number of evaluations; 100,000 if there is no tolerance either.
    atol, rtol : float, optional
        Instead of `n`: run until the interval's half-width is at most `atol`, or
        at most `rtol` times the size of the value, whichever comes first.
    level : float
        The confidence level of the interval that a tolerance refers to.
    max_n : int
        The budget of a run to a tolerance. Exhausting it gives a warning.
    rng : optional
        Anything that `numpy.random.default_rng` takes. Within a release, a seed
        fixes the result to the last bit, for any `workers` or `executor`.
    workers : int
        The number of threads; -1 for all cores.
    executor : concurrent.futures.Executor, optional
        Runs the blocks instead, such as a process pool or Dask's
        ``client.get_executor()``. Tasks in flight number twice this machine's cores,
        or twice `workers` if that is more: set it to the size of a cluster.
    progress : bool, optional
        Show a progress bar. By default one appears after three seconds, in a
        terminal or a notebook.
    width : int
        How many floats one draw works on, such as the steps of a path. Wide draws
        are asked for in smaller blocks.

    Returns
    -------
    Estimate

    Warns
    -----
    ReliabilityWarning
        For a heavy tail, too few non-zero draws, a sample too small for its
        skewness, or an exhausted budget. Draws that all equal one non-zero number
        are taken to be a constant, with no error.

    Examples
    --------
    >>> import mclib
    >>> def square(size, rng):
    ...     return rng.standard_normal(size) ** 2
    >>> result = mclib.estimate(square, atol=0.01, rng=0)
    >>> round(result.value, 1), result.half_width() <= 0.01
    (1.0, True)
    """
    return solve(
        Problem(_laws.as_draw(draw)),
        n,
        atol=atol,
        rtol=rtol,
        level=level,
        max_n=max_n,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        width=width,
    )


def solve(problem: Problem, n: float | None, **options: Unpack[Options]) -> Estimate:
    """Spend `n` evaluations on a problem, or as many as the tolerance needs."""
    with Run(n, **options) as run:
        _arguments.count(
            "n" if run.n else "max_n", run.n or run.max_n, 2 * problem.cost
        )
        tally = Tally(problem, run.width)

        def advance(total: int) -> Estimate:
            tally.extend(run, max(total // problem.cost, 2))
            return tally.estimate()

        return run.converge(advance)


def summarise(values: ArrayLike) -> Estimate:
    """Estimate a mean from independent draws that you already hold.

    Parameters
    ----------
    values : array_like, shape (n,)
        At least two draws.

    Returns
    -------
    Estimate
        With the same warnings as `estimate`.

    Examples
    --------
    >>> import mclib
    >>> print(mclib.summarise([2.0, 4.0, 6.0, 8.0]))
    5.0 ± 1.3 (standard error, n = 4)
    """
    n = _arguments.floats("values", values, ndim=1).size
    _arguments.count("the number of values", n, 2)
    tally = Tally(Problem(partial(_given, np.asarray(values))))
    tally.add(tally.problem.block(n, np.random.SeedSequence(0), None, None))
    return issue(tally.estimate())


def _given(values: Any, size: int, rng: np.random.Generator) -> Any:
    return values
