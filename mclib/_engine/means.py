"""The entry points: a mean from a draw, from a `Problem`, or from stored values."""

from concurrent.futures import Executor
from typing import Unpack

from numpy.typing import ArrayLike

from mclib import _arguments, _calls, _laws
from mclib._engine.loops import Loop, Repeated
from mclib._engine.problem import Problem, Summary
from mclib._engine.run import DEFAULT_BUDGET, Options, Run, issue
from mclib._engine.tally import Tally
from mclib._result import Estimate
from mclib._types import Draw, Law, Seed


def estimate(
    draw: Draw | Law,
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
    """Estimate a mean, or several, from independent draws.

    Every other estimator in the library takes these keywords too.

    Parameters
    ----------
    draw : callable or scipy.stats law
        ``draw(size, rng)`` returns `size` independent values, using only `rng`.
        Shape (size, k) gives k means. `repeat` makes a draw out of a loop.
    n : int, optional
        The number of evaluations; 100,000 if there is no tolerance either.
    atol, rtol : float, optional
        Instead of `n`: run until the interval's half-width is at most `atol`, or
        at most `rtol` times the size of the value, whichever comes first. With
        several means, each must meet it.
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
        For several means, a `JointEstimate`.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. It shows the estimate so far, and holds it as ``estimate``.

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
        Loop(draw) if isinstance(draw, Repeated) else Problem(_laws.as_draw(draw)),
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
        run.so_far = tally.estimate

        def advance(total: int) -> Estimate:
            tally.extend(run, max(total // problem.cost, 2))
            return tally.estimate()

        return run.converge(advance)


def summarise(values: ArrayLike) -> Estimate:
    """Estimate a mean from independent draws that you already hold.

    Parameters
    ----------
    values : array_like, shape (n,) or (n, k)
        At least two draws, of one quantity or of k.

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
    sample = _arguments.floats("values", values)
    if sample.ndim not in (1, 2):
        raise ValueError(f"values must have shape (n,) or (n, k), got {sample.shape}")
    _arguments.count("the number of values", len(sample), 2)
    if sample.ndim == 2 and sample.shape[1] > max(len(sample), 1000):
        raise ValueError(f"values must hold one draw in each row, got {sample.shape}")
    summary = Summary.of(_calls.keep_event(values, sample), None)
    return issue(Problem(lambda size, rng: sample).estimate(summary))
