"""Adapters that let a frozen ``scipy.stats`` law stand wherever a function would."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mclib._types import Draw


def as_draw(law: Any, name: str = "draw") -> Draw:
    """Return ``draw(size, rng)`` from such a function or from a frozen law."""
    return partial(_rvs, law) if hasattr(law, "rvs") else _method(law, name)


def _rvs(law: Any, size: int, rng: np.random.Generator) -> Any:
    draws = np.asarray(law.rvs(size=size, random_state=rng))
    # SciPy's multivariate laws squeeze away a leading axis of length 1.
    return draws[np.newaxis] if size == 1 and draws.shape[:1] != (1,) else draws


def as_log_density(law: Any, name: str = "target") -> Callable[[Any], Any]:
    """Return a log density from such a function or from a frozen law."""
    if hasattr(law, "__self__") and getattr(law, "__name__", "") in ("pdf", "pmf"):
        raise TypeError(
            f"{name} must be a log density, got {law.__name__}; pass the law itself"
        )
    return _method(law, name, "logpmf", "logpdf")


def as_density(law: Any, name: str = "target") -> Callable[[Any], Any]:
    """Return a density or mass function from such a function or a frozen law."""
    return _method(law, name, "pmf", "pdf")


def as_quantile(law: Any, name: str = "law") -> Callable[[Any], Any]:
    """Return a quantile function from such a function or from a frozen law."""
    return _method(law, name, "ppf")


def as_cdf(law: Any, name: str = "law") -> Callable[[Any], Any]:
    """Return a distribution function from such a function or from a frozen law."""
    return _method(law, name, "cdf")


def single_law(name: str, law: Any) -> None:
    """Refuse a frozen law whose parameters are arrays, or are not allowed."""
    if hasattr(law, "dist") and hasattr(law, "support"):
        low = law.support()[0]
        if np.ndim(low) or np.isnan(low):
            raise ValueError(
                f"{name} must have one valid number for each parameter, got "
                f"{law.dist.name} with {(*law.args, *law.kwds.values())}"
            )


def require_comparable(target: Any, proposal: Any, *, cover: bool = True) -> None:
    """Catch, in frozen laws, the mismatches that no proposal could ever reveal."""
    laws = target, proposal
    if any(hasattr(x, "pmf") for x in laws) and any(hasattr(x, "pdf") for x in laws):
        raise ValueError("target and proposal must be both discrete or both continuous")
    if cover and all(hasattr(x, "support") for x in laws):
        (low, high), (left, right) = target.support(), proposal.support()
        if np.any(left > low) or np.any(right < high):
            raise ValueError(
                f"proposal must cover the target's support, {low} to {high}, but runs "
                f"from {left} to {right}"
            )


def _method(law: Any, name: str, *methods: str) -> Callable[..., Any]:
    for method in methods:
        if hasattr(law, method):
            law = getattr(law, method)
            break
    if not callable(law):
        raise TypeError(
            f"{name} must be a function or a frozen scipy.stats law, got {law!r}"
        )
    found: Callable[..., Any] = law
    return found
