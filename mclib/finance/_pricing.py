"""One entry point for every simulated price (chapters 8, 12, 13 and 20).

`price` checks that an option, a model and a method suit one another. An option that
can be exercised early then goes to the regression, and any other to the simulation.
"""

from typing import Unpack

from mclib._engine import Estimate, Options
from mclib.finance._bermudan import longstaff_schwartz
from mclib.finance._formulas import check_pair
from mclib.finance._models import BlackScholes, Heston
from mclib.finance._options import Asian, Bermudan, European, Lookback, Option
from mclib.finance._simulation import simulated_price

_METHODS = (
    "plain",
    "antithetic",
    "parity",
    "control",
    "importance",
    "stratified",
    "conditional",
    "qmc",
    "preintegration",
    "auto",
)


def methods(option: Option, model: BlackScholes | Heston) -> tuple[str, ...]:
    """Return the names that `price` takes as its `method` for this pair.

    Parameters
    ----------
    option, model
        As for `price`. A pair that cannot be priced raises ValueError.

    Returns
    -------
    tuple of str

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.Heston(spot=100, rate=0, v0=0.09, kappa=4, theta=0.09, xi=0.4)
    >>> finance.methods(finance.European(kind="put", strike=90, maturity=1), model)
    ('plain', 'parity', 'control', 'conditional', 'auto')
    """
    check_pair(option, model)
    if isinstance(model, Heston):
        if isinstance(option, European):
            return ("plain", "parity", "control", "conditional", "auto")
        raise ValueError(
            f"option {type(option).__name__} is not supported under Heston; supported "
            "are European, Asian, Basket, Lookback, Barrier and Bermudan under "
            "BlackScholes, and European under Heston"
        )
    if isinstance(option, Bermudan):
        return ("auto",)
    barred = ["parity"] if isinstance(option, Lookback) else []
    geometric = isinstance(option, Asian) and option.average == "geometric"
    if isinstance(option, European) or geometric:
        barred = ["conditional", "preintegration"]  # they would be the formula
    return tuple(name for name in _METHODS if name not in barred)


def price(
    option: Option,
    model: BlackScholes | Heston,
    n: float | None = None,
    *,
    method: str = "auto",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate an option's price by simulation.

    Parameters
    ----------
    option : European, Asian, Basket, Lookback, Barrier or Bermudan
        The contract. For a Bermudan option the figure is a *lower bound*: the value of
        a fitted exercise rule. `dual_upper_bound` gives the other side.
    model : BlackScholes or Heston
        `Heston` takes European options only.
    n : int, optional
        The number of payoffs evaluated; quasi-Monte Carlo rounds it down to a power
        of 2.
    method : str
        One of these; `methods` says which suit an option and a model.

        - "plain": independent payoffs.
        - "antithetic": pairs of opposite normals.
        - "parity": simulate the put for a call and the call for a put, or "out" for
          "in" and "in" for "out". It helps when the other one varies less.
        - "control": a fitted control variate. It is the option on the geometric
          average for an Asian or a basket of positive weights, the European payoff
          for a barrier or a lookback, and otherwise the underlying itself.
        - "importance": move the leading normal to where the price is made.
        - "stratified": up to 64 strata of the leading normal, narrowest where the
          price is made.
        - "conditional": integrate exactly over the leading normal (Asian, basket),
          the extreme given the end (barrier, lookback), or the price given its
          variance path (Heston).
        - "qmc": scrambled Sobol' points, on principal components.
        - "preintegration": "conditional" and "qmc" together.
        - "auto": as many of these as help one another. For an Asian or a basket it
          preintegrates along the geometric average, which absorbs that control, and
          adds parity or controls. Under Heston it is "conditional" with both.
    **options
        As for `mclib.estimate`: `atol`, `rtol`, `rng`, `workers` and the rest.

    Returns
    -------
    Estimate
        A simulation, never a formula, unless nothing random is left to simulate (no
        volatility, say, or a barrier that has knocked out): then `n` and `stderr` are
        0. A continuous arithmetic average and Heston's variance are approximated;
        ``details["bias"]`` is the most that this is reckoned to move the price. Under
        `BlackScholes`, `stderr` is never less than the part of the price that lies too
        far in the leading normal's tail for the draws to be sure of meeting it.

    Warns
    -----
    ReliabilityWarning
        As `mclib.estimate` does, and if that bias exceeds a quarter of `stderr`.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> weekly = finance.Asian(kind="call", strike=100, maturity=1, fixings=52)
    >>> round(finance.price(weekly, model, atol=1e-4, rng=0).value, 3)
    8.068
    """
    allowed = methods(option, model)
    if not isinstance(method, str) or method not in allowed:
        raise ValueError(
            f"method must be one of {', '.join(map(repr, allowed))} for this "
            f"{type(option).__name__} option under {type(model).__name__}, "
            f"got {method!r}"
        )
    if isinstance(option, Bermudan) and isinstance(model, BlackScholes):
        return longstaff_schwartz(option, model, n, **options)
    return simulated_price(option, model, method, n, **options)
