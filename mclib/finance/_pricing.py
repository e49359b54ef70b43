"""One entry point for every simulated price (chapters 8, 12, 13 and 20).

`price` takes a shortcut if the contract and the model have one, and otherwise the
general route. A contract that can be exercised early goes to the regression.
"""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from mclib import _arguments
from mclib._engine import Estimate, Options, Run
from mclib.finance._bermudan import longstaff_schwartz
from mclib.finance._contracts import Bermudan, Contract, Option
from mclib.finance._models import Model
from mclib.finance._shortcuts import shortcut
from mclib.finance._techniques.bias import measure_bias, widened
from mclib.finance._techniques.general import PathPayoff
from mclib.finance._techniques.sampling import average


def methods(option: Contract, model: Model) -> tuple[str, ...]:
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
    if offered := shortcut(option, model).methods:
        return offered
    if isinstance(option, Bermudan):
        return ("auto",)
    if model.forward(np.zeros(1)) is None:
        return ("plain", "antithetic", "qmc", "auto")
    return ("plain", "antithetic", "control", "qmc", "auto")


def price(
    option: Contract,
    model: Model,
    n: float | None = None,
    *,
    method: str = "auto",
    steps: int | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate an option's price by simulation.

    Parameters
    ----------
    option : Contract
        `European`, `Asian`, `Basket`, `Lookback`, `Barrier`, `PathOption`, `Bermudan`
        or your own. For a Bermudan option the figure is a *lower bound*: the value of
        a fitted exercise rule. `dual_upper_bound` gives the other side.
    model : Model
        `BlackScholes`, `Heston`, `Merton` or your own.
    n : int, optional
        The number of payoffs evaluated; quasi-Monte Carlo rounds it down to a power
        of 2.
    method : str
        One of these; `methods` says which suit an option and a model. A Bermudan
        takes only "auto". Any other pair with no shortcut takes "plain", "antithetic",
        "qmc" (in the order of a Brownian bridge) and, if the model knows its
        `forward` prices, "control" (the last and the average price). Its "auto" is
        "control", or failing that "antithetic".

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
    steps : int, optional
        About how many time steps a path takes on the general route, if the model is
        not exact or the price is watched continuously. By default ``model.steps``
        decides, and a continuous watch gets at least 128.
    **options
        As for `mclib.estimate`: `atol`, `rtol`, `rng`, `workers` and the rest.

    Returns
    -------
    Estimate
        A simulation, never a formula, unless nothing random is left to simulate (no
        volatility, say, or a barrier that has knocked out): then `n` and `stderr` are
        0. Where time steps or a series are cut short, ``details["bias"]`` is the most
        that this is reckoned to move the price. On the general route a pilot run of
        another ``n / 4`` paths measures it, and `stderr` is never less than the
        pilot's. With a `BlackScholes` shortcut, `stderr` is never less than the part of
        the price that lies too far in the tail for the draws to be sure of meeting it.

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
    if steps is not None:
        steps = _arguments.count("steps", steps)
    if isinstance(option, Bermudan):
        return longstaff_schwartz(option, model, n, steps=steps, **options)
    if isinstance(option, Option) and (offer := shortcut(option, model)).problem:
        return offer.price(option, model, method, n, **options)
    if method == "auto":
        method = "control" if "control" in allowed else "antithetic"
    return _by_paths(PathPayoff.of(option, model, steps), method, n, options)


def _by_paths(
    f: PathPayoff, method: str, n: float | None, options: Options
) -> Estimate:
    """Average the payoff over paths, and then account for their time steps."""
    options["rng"] = _arguments.generator(options.get("rng"))
    run = Run(n, **options)
    if not f.dimension:  # it pays today
        return Estimate(f.payoff(np.empty((1, 0)))[0], 0, 0)
    result = average(f, method, n, **options)
    if not f.is_biased:
        return replace(result, details={**result.details, "bias": 0.0})
    coarse = replace(f, coarse=True).payoff
    result, noise = measure_bias(f.payoff, coarse, f, result, options)
    return widened(result, noise, run, "the time-step bias is known only roughly")


def closed_form(option: Contract, model: Model) -> float:
    """Return the exact price of an option, where a formula exists.

    Parameters
    ----------
    option : European, geometric Asian, Lookback or Barrier
        The contract, and not a subclass of it. A barrier must be watched continuously.
    model : BlackScholes, Heston or Merton
        Under the last two the option must be European. Heston's formula is a Fourier
        integral, evaluated to about 1e-12 of the spot, and Merton's a series.

    Returns
    -------
    float
        Today's price.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.04, vol=0.3)
    >>> option = finance.Asian(kind="call", strike=100, maturity=2, average="geometric")
    >>> round(finance.closed_form(option, model), 7)
    10.3277521
    """
    if (formula := shortcut(option, model).formula) is None:
        raise ValueError(
            f"there is no closed form for this {type(option).__name__} option under "
            f"{type(model).__name__}; there is one for European, geometric Asian, "
            "Lookback and continuous Barrier under BlackScholes, and for European "
            "under Heston and Merton. Use price, which takes a PathOption too"
        )
    return math.exp(-model.rate * option.payment_time) * formula(option, model)
