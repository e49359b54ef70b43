"""One entry point for every simulated price (chapters 8, 12, 13 and 20).

`price` reduces a contract to a function of random numbers, applies parity if asked to,
hands the function to one of the library's general estimators, and then accounts for
the errors that no sample shows: a tail it missed, the time step and rounding.
"""

import math
from dataclasses import replace
from typing import Unpack

from mclib._result import Estimate
from mclib._run import FIRST_ROUND, Options, Run
from mclib.finance._bermudan import longstaff_schwartz
from mclib.finance._formulas import black, check_pair, closed_form, forward
from mclib.finance._fourier import mean_total_variance
from mclib.finance._heston import HestonProblem
from mclib.finance._models import BlackScholes, Heston
from mclib.finance._options import Asian, Barrier, Bermudan, European, Lookback, Option
from mclib.finance._problem import GaussianProblem
from mclib.finance._reduction import european, reduce, underlying_mean
from mclib.finance._techniques import Value, simulate, simulate_heston, unseen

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
_ROUNDING = 1e-14  # relative error of a payoff built from exponentials and normal cdfs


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
        - "stratified": up to 64 strata of the leading normal, rarer in the tails.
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
    run = Run(n, **options)  # checks them, even if nothing is left to simulate
    value = Value(math.exp(-model.rate * option.maturity))
    if method == "parity":
        option, value = _by_parity(option, model, value)
    problem = _problem(option, model, run)
    if method == "auto" and option.sign > 0 and getattr(problem, "heavy", False):
        option, value = _by_parity(option, model, value)
        problem = _problem(option, model, run)
    if isinstance(problem, float):
        return Estimate(value.offset + value.factor * problem, 0.0, 0)
    if isinstance(problem, HestonProblem):
        result = simulate_heston(problem, method, value, n, **options)
    else:
        result = simulate(problem, method, value, n, **options)
        least = abs(value.factor) * unseen(problem, method, result.n)
        result = _with_least_error(result, least, run)
    return _audited(result, value, abs(value.factor) * problem.bias)


def _by_parity(
    option: Option, model: BlackScholes | Heston, value: Value
) -> tuple[Option, Value]:
    """Return the partner of an option, and how its payoff prices the original."""
    if isinstance(option, Barrier):
        side, effect = option.barrier_type.split("-")
        other = f"{side}-{'out' if effect == 'in' else 'in'}"
        together = closed_form(european(option), model)
        return replace(option, barrier_type=other), Value(-value.factor, together)
    gap = option.sign * (underlying_mean(option, model) - option.strike)
    partner = replace(option, kind="put" if option.sign > 0 else "call")
    return partner, Value(value.factor, value.factor * gap)


def _problem(
    option: Option, model: BlackScholes | Heston, run: Run
) -> GaussianProblem | HestonProblem | float:
    if isinstance(model, BlackScholes):
        return reduce(option, model)
    time, mean = option.maturity, forward(model, option.maturity)
    sd = math.sqrt(mean_total_variance(model, time))
    if sd == 0 or (option.strike == 0 and option.sign < 0):
        return float(option.payoff(mean))
    if model.xi * time < 3e-6 * sd:  # its Poisson means would exceed 1e12
        vol, dividend = sd / math.sqrt(time), model.dividend
        flat = BlackScholes(
            spot=model.spot, rate=model.rate, vol=vol, dividend=dividend
        )
        problem = reduce(option, flat)
        if isinstance(problem, GaussianProblem):
            problem.bias = mean * model.xi * time
        return problem
    # Aim the bias well below the smallest standard error that this run may reach.
    aim = (1e-5 + 1e-3 * abs(model.rho)) * mean * sd / math.sqrt(run.n or FIRST_ROUND)
    if not run.n:
        guess = float(black(option.sign, mean, option.strike, sd))
        aim = min(aim, max(run.atol, run.rtol * guess) / 30)
    return HestonProblem(option, model, aim)


def _with_least_error(result: Estimate, least: float, run: Run) -> Estimate:
    """Widen an error bar that is narrow only because the draws missed the tail."""
    if least <= result.stderr:
        return result
    result = replace(result, stderr=least)
    allowed = max(run.atol, run.rtol * abs(result.value))
    if run.n or result.half_width(run.level) <= allowed:
        return result
    return result.with_warning(
        "the tolerance was not met: the draws may have missed the payoff's tail, "
        'which widens the error bar; use method="auto"'
    )


def _audited(result: Estimate, value: Value, bias: float) -> Estimate:
    """Keep the error bar above rounding, and name a bias that it does not cover."""
    stderr = max(result.stderr, _ROUNDING * (abs(result.value) + abs(value.offset)))
    doubts = []
    if value.offset and result.value == value.offset and not result.warnings:
        doubts.append(
            "the option simulated for parity never paid anything, so the error bar "
            "does not measure its value"
        )
    if bias > stderr / 4:
        doubts.append(
            f"the time-step bias may be as large as {bias:.2g}, which the error bar "
            "does not include"
        )
    details = {**result.details, "bias": bias}
    return replace(result, stderr=stderr, details=details).with_warning(*doubts)
