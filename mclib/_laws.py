"""The one place that knows how SciPy spells a law.

A law is a frozen one, such as ``stats.norm(0, 2)``, or one in the newer style, such
as ``stats.Normal(mu=0, sigma=2)``. Each ``as_`` function takes a law, or a plain
function that already does the job, and returns the function.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib._types import Array, Draw, Floats, Function, Law

Method: TypeAlias = Callable[[ArrayLike], Floats]

# What each job is called: by a frozen law, then by one in the newer style.
_SPELLINGS = {
    "cdf": ("cdf",),
    "survival": ("sf", "ccdf"),
    "quantile": ("ppf", "icdf"),
    "upper quantile": ("isf", "iccdf"),
    "support": ("support",),
}


def _find(law: object, job: str) -> Any:
    """Return the law's method for a job, or None."""
    if job in ("density", "log density"):
        # A law in the newer style has both, and the wrong one is 0 or infinite.
        spellings: tuple[str, ...] = ("pmf",) if is_discrete(law) else ("pdf", "pmf")
        spellings = tuple("log" * (job != "density") + name for name in spellings)
    else:
        spellings = _SPELLINGS[job]
    return next((getattr(law, name) for name in spellings if hasattr(law, name)), None)


def _is_a(law: object, *classes: str) -> bool:
    """Recognise one of SciPy's private classes without importing scipy.stats."""
    return any(base.__name__ in classes for base in type(law).__mro__)


def has(law: object, *jobs: str) -> bool:
    """Say whether a law can do these jobs; a plain function can do none."""
    return all(_find(law, job) is not None for job in jobs)


def is_law(law: object) -> bool:
    """Tell a law from a plain function."""
    return hasattr(law, "rvs") or (hasattr(law, "sample") and hasattr(law, "icdf"))


def is_discrete(law: object) -> bool:
    """Say whether `law` is known to be discrete."""
    only_mass = hasattr(law, "pmf") and not hasattr(law, "pdf")
    return only_mass or _is_a(law, "DiscreteDistribution")


def is_continuous(law: object) -> bool:
    """Say whether `law` is known to be continuous."""
    return hasattr(law, "pdf") and not is_discrete(law)


def on_simplex(law: object) -> bool:
    """Say whether the coordinates of a law's draws must sum to 1."""
    return _is_a(law, "dirichlet_frozen")


def method(law: Function | Law, job: str, name: str = "law") -> Method:
    """Return the law's method for a job, or the plain function given instead."""
    found: Method = _find(law, job) or law  # type: ignore[assignment]
    if not callable(found) or (found is law and is_law(law)):
        raise TypeError(
            f"{name} must be a function or a scipy.stats law with a {job}, got {law!r}"
        )
    if job.endswith("density") and on_simplex(law):
        return partial(_within_simplex, found, -np.inf if "log" in job else 0.0)
    if job.endswith("density") and _is_a(law, "wishart_frozen", "invwishart_frozen"):
        return partial(_with_points_last, found)
    return found


def _with_points_last(density: Method, x: ArrayLike) -> Floats:
    """Call a density that wants its points along the last axis, not the first."""
    return density(np.moveaxis(np.asarray(x), 0, -1))


def _within_simplex(density: Method, outside: float, x: ArrayLike) -> Floats:
    """Call a Dirichlet density on rows, whose last coordinate may be left out."""
    rows = np.atleast_2d(np.asarray(x, dtype=float))
    rest = 1 - rows.sum(axis=1)
    whole = rows.shape[1] == len(density.__self__.alpha)  # type: ignore[attr-defined]
    inside = (rows > 0).all(axis=1) & (np.abs(rest) < 1e-10 if whole else rest > 0)
    values = np.full(len(rows), outside)
    if inside.any():  # SciPy refuses the whole array for one point outside
        values[inside] = _with_points_last(density, rows[inside])
    return values


def as_draw(law: Draw | Law, name: str = "draw") -> Draw:
    """Return ``draw(size, rng)``."""
    if is_law(law):
        return partial(_draw, law)
    if not callable(law):
        raise TypeError(f"{name} must be a function or a scipy.stats law, got {law!r}")
    return law


def _draw(law: Any, size: int, rng: np.random.Generator) -> Array:
    if not hasattr(law, "rvs"):
        return np.asarray(law.sample(size, rng=rng))
    draws = np.asarray(law.rvs(size=size, random_state=rng))
    # SciPy's multivariate laws squeeze away a leading axis of length 1.
    return draws[np.newaxis] if size == 1 and draws.shape[:1] != (1,) else draws


def as_log_density(law: Function | Law, name: str = "target") -> Method:
    """Return the logarithm of the density or mass function."""
    if hasattr(law, "__self__") and getattr(law, "__name__", "") in ("pdf", "pmf"):
        raise TypeError(f"{name} must be a log density, not a density; pass the law")
    return method(law, "log density", name)


def as_density(law: Function | Law, name: str = "target") -> Method:
    """Return the density or mass function."""
    return method(law, "density", name)


def as_quantile(law: Function | Law, name: str = "law") -> Method:
    """Return the quantile function."""
    return method(law, "quantile", name)


def as_cdf(law: Function | Law, name: str = "law") -> Method:
    """Return the distribution function."""
    return method(law, "cdf", name)


def support(law: object) -> tuple[Floats, Floats]:
    """Return the ends of the support of a law that `has` one."""
    low, high = _find(law, "support")()
    return np.asarray(low, dtype=float), np.asarray(high, dtype=float)


def single_law(name: str, law: object) -> None:
    """Refuse a law whose parameters are arrays, or are not allowed."""
    if is_law(law) and has(law, "support"):
        low, _ = support(law)
        if low.ndim or np.isnan(low):
            raise ValueError(f"{name} must have one valid number for each parameter")


def require_comparable(target: object, proposal: object, *, cover: bool = True) -> None:
    """Catch, in two laws, the mismatches that no sample could ever reveal."""
    laws = target, proposal
    if any(map(is_discrete, laws)) and any(map(is_continuous, laws)):
        raise ValueError("target and proposal must be both discrete or both continuous")
    if cover and has(target, "support") and has(proposal, "support"):
        (low, high), (left, right) = support(target), support(proposal)
        if np.any(left > low) or np.any(right < high):
            raise ValueError(
                f"proposal must cover the target's support, {low} to {high}, but runs "
                f"from {left} to {right}"
            )
