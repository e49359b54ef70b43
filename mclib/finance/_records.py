"""Models and contracts are frozen records: how their fields are checked and kept."""

from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np

from mclib import _arguments
from mclib._types import Floats

PerAsset: TypeAlias = float | Sequence[float] | Floats
Schedule: TypeAlias = int | Sequence[float] | Floats


class Labelled(tuple[float, ...]):
    """One number for each asset, with the labels that a pandas object gave them."""

    index: Sequence[Hashable]  # type: ignore[assignment]  # pandas' name for them


def store(record: object, **values: object) -> None:
    """Set fields of a frozen record; arrays become tuples, so that it can be hashed."""
    for name, value in values.items():
        value, labels = _frozen(value), _labels(getattr(record, name))
        if labels and isinstance(value, tuple):
            value = Labelled(value)
            value.index = labels
        object.__setattr__(record, name, value)


def store_numbers(record: object, **limits: dict[str, float]) -> None:
    """Check that each named field is one number within its limits."""
    for name, limit in limits.items():
        store(record, **{name: _arguments.real(name, getattr(record, name), **limit)})


def require_same_labels(**values: object) -> None:
    """Refuse labels that disagree, since assets are matched by position."""
    found = {name: _labels(value) for name, value in values.items()}
    found |= {f"{name}'s columns": _labels(v, "columns") for name, v in values.items()}
    orders = set(found.values()) - {()}
    if not all(isinstance(label, int) for order in orders for label in order):
        orders = {x for x in orders if x != tuple(range(len(x)))}  # pandas' default
    if len(orders) > 1:
        shown = "; ".join(f"{name}: {list(x)}" for name, x in found.items() if x)
        raise ValueError(
            f"assets are matched by position, but their labels differ ({shown}); "
            "put them in one order, as with weights.reindex(spot.index)"
        )


def _frozen(value: object) -> object:
    if not isinstance(value, np.ndarray | np.generic):
        return value
    return tuple(map(_frozen, np.asarray(value))) if value.ndim else float(value)


def _labels(value: object, axis: str = "index") -> tuple[Hashable, ...]:
    found = getattr(value, axis, ())
    return () if callable(found) else tuple(found)  # a list's index is a method
