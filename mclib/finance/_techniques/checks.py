"""What is refused before any path is drawn."""

import numpy as np

from mclib import _arguments
from mclib.finance._contracts import Contract
from mclib.finance._models import BlackScholes, Merton, Model
from mclib.finance._records import require_same_labels

MOST_STEPS = 100_000
MOST_VARIANCE = 100  # of a log price; past it, exponentials overflow


def check_model(model: Model) -> None:
    """Refuse what is not a model."""
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be a BlackScholes, Heston, Merton or Model, got {model!r}"
        )
    _arguments.floats("the model's spot", getattr(model, "spot", None))
    _arguments.real("the model's rate", getattr(model, "rate", None))


def check_pair(option: Contract, model: Model) -> None:
    """Refuse what is not a contract and a model on the same assets."""
    if not isinstance(option, Contract) or not hasattr(option, "times"):
        raise TypeError(
            "option must be a European, Asian, ... option, a PathOption, or a Contract "
            f"with times, got {option!r}"
        )
    check_model(model)
    if option.assets not in (None, model.assets):
        raise ValueError(
            f"model must have {option.assets} asset(s) for this "
            f"{type(option).__name__} option, got {model.assets}; several take a "
            "Basket with weights for each, a PathOption, or a Bermudan with an "
            "underlying"
        )
    given = {
        name: getattr(model, name, None) for name in ("spot", "vol", "dividend", "corr")
    }
    require_same_labels(**given, weights=getattr(option, "weights", None))
    rates = abs(model.rate) + np.abs(getattr(model, "dividend", 0)).max()
    if (growth := rates * option.payment_time) > 200:
        raise ValueError(
            f"rate and dividend times maturity must stay within 200, got {growth:g}; "
            "a rate of 5% is written 0.05"
        )


def check_variance(model: Model, maturity: float) -> None:
    """Refuse a lognormal price so volatile that it cannot be simulated."""
    vol = np.max(model.vol) if isinstance(model, BlackScholes | Merton) else 0
    if (variance := vol**2 * maturity) > MOST_VARIANCE:
        raise ValueError(
            f"vol**2 * maturity must be at most {MOST_VARIANCE} in a simulation, got "
            f"{variance:g}; a volatility of 20% is written 0.2"
        )


def check_simulation(option: Contract, steps: int | None) -> None:
    """Refuse a number of steps or of dates that no simulation could take."""
    check_steps(0 if steps is None else _arguments.count("steps", steps))
    check_steps(np.size(np.asarray(option.times)))


def check_steps(
    count: int, limit: int = MOST_STEPS, user: str = "a simulation"
) -> None:
    """Refuse a path with too many dates."""
    if count > limit:
        raise ValueError(
            f"{user} takes at most {limit:,} dates or steps on a path, got {count:,}"
        )
