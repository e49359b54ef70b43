"""Delta, gamma and vega: derivatives of a price, with error bars (chapter 23)."""

import math
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from mclib import _arguments
from mclib._engine import Estimate, Options, Problem, Run, solve
from mclib._types import Draw, Floats
from mclib.finance._bermudan import TRAINING
from mclib.finance._contracts import Bermudan, Contract
from mclib.finance._models import Model
from mclib.finance._shortcuts import shortcut
from mclib.finance._techniques.checks import check_simulation
from mclib.finance._techniques.differences import PARAMETERS, difference
from mclib.finance._techniques.general import CONTINUOUS_STEPS, PathPayoff, today
from mclib.finance._techniques.regression import RegressionRule
from mclib.finance._techniques.sampling import measure_bias, sample

METHODS = ("auto", "finite-difference", "pathwise", "likelihood-ratio")
# Default bumps, as fractions of the volatility or of the price's spread at maturity.
# The narrow ones are for payoffs that are known to be continuous.
NARROW = {"delta": 0.001, "gamma": 0.04, "vega": 0.001}
WIDE = {"delta": 0.04, "gamma": 0.15, "vega": 0.03}


def greek(
    name: str,
    option: Contract,
    model: Model,
    n: float | None = None,
    *,
    method: str = "auto",
    bump: float | None = None,
    steps: int | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate a derivative of an option's price.

    Parameters
    ----------
    name : {"delta", "gamma", "vega"}
        The first or second derivative in the spot, or the first in the volatility
        (per unit, not per percentage point): the model's `vol`, or Heston's
        ``sqrt(v0)``.
    option, model
        Any pair that `price` takes. A fixing at time 0 moves with the spot. A
        Bermudan's rule is fitted once and held fixed, and the error bar leaves out
        its shortfall from the best rule.
    n : int, optional
        The number of payoff evaluations; a finite difference spends two or three on
        each path.
    method : {"auto", "pathwise", "likelihood-ratio", "finite-difference"}
        Every pair takes finite differences with common random numbers. European and
        Asian options under `BlackScholes` take the other two as well, and then:
        the pathwise gamma is the likelihood-ratio derivative of the pathwise delta;
        a likelihood ratio in the spot needs discrete fixings, all after time 0;
        "auto" is pathwise except for an Asian gamma, and gets a very volatile call
        from the put, whose draws are bounded, by parity.
    bump : float, optional
        How far a finite difference moves the spot or the volatility each way. The
        bias, of order ``bump**2``, is not in the error bar. For those European and
        Asian options the default keeps it near 0.02% of an at-the-money gamma, and far
        lower for delta and vega. Other payoffs may jump, so their default is wider.
    steps : int, optional
        As in `price`, for a finite difference.
    **options
        As in `mclib.estimate`.

    Returns
    -------
    Estimate
        `details` holds the "method" used, and the "bump" if there was one. With
        several assets it is a `JointEstimate`, of the derivative in each one's own
        spot or volatility, and `n` is shared among them.

    Warns
    -----
    ReliabilityWarning
        As `mclib.estimate` does; and if the default bump or the time step is seen to
        matter beside the error bar.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> option = finance.Asian(kind="call", strike=100, maturity=1, fixings=12)
    >>> round(finance.greek("delta", option, model, rng=0).value, 1)
    0.6
    """
    _arguments.choice("name", name, PARAMETERS)
    calculus = shortcut(option, model).derivatives
    check_simulation(option, steps)
    _arguments.choice("method", method, METHODS if calculus else METHODS[:2])
    if calculus is None:
        return _by_differences(name, option, model, n, bump, WIDE, steps, 0.0, options)
    paths, shift = calculus(option, model), 0.0
    if method == "auto":
        paths, shift = paths.tamed(name)
        differences = bump is not None or (name == "gamma" and len(paths.times) > 1)
        method = "finite-difference" if differences else "pathwise"
    if method == "finite-difference":
        return _by_differences(
            name, paths.option, model, n, bump, NARROW, steps, shift, options
        )
    if bump is not None:
        raise ValueError(f"bump (got {bump!r}) is only for method 'finite-difference'")
    options.setdefault("width", len(paths.times))
    draw = partial(_shifted, paths.draw(name, method), shift)
    result = replace(solve(Problem(draw), n, **options), details={"method": method})
    bias = 1 / CONTINUOUS_STEPS**2 if option.times is None else 0.0
    if result.stderr < bias * abs(result.value):
        return result.with_warning(
            f"the time step may bias the value by {bias:.0e} of itself, which is more "
            "than the error bar"
        )
    return result


def _by_differences(
    name: str,
    option: Contract,
    model: Model,
    n: float | None,
    bump: float | None,
    fractions: dict[str, float],
    steps: int | None,
    shift: float,
    options: Options,
) -> Estimate:
    f = (RegressionRule if isinstance(option, Bermudan) else PathPayoff).of(
        option, model, steps
    )
    bumps = _bumps(name, f, bump, fractions[name])
    options["rng"] = rng = _arguments.generator(options.get("rng"))
    Run(n, **options)  # refuses bad options before a fit, not after
    if isinstance(f, RegressionRule):
        f.fit(TRAINING, rng)
    fine = partial(difference, name, f, bumps)
    draw = partial(_shifted, partial(sample, fine, f.dimension), shift)
    options.setdefault("width", f.dimension)
    result = solve(Problem(draw, cost=2 * len(bumps) + (name == "gamma")), n, **options)
    used = bumps if len(bumps) > 1 else float(bumps[0])
    result = replace(result, details={"method": "finite-difference", "bump": used})
    if bump is not None and not f.is_biased:  # the reader's own bump is not our bias
        return result
    wider = bumps * (math.sqrt(2) if bump is None else 1)  # which doubles its bias
    coarse = partial(difference, name, replace(f, coarse=True), wider)
    return measure_bias(fine, coarse, f.dimension, result, options)[0]


def _bumps(name: str, f: PathPayoff, bump: float | None, fraction: float) -> Floats:
    """Return how far to move each asset's parameter."""
    model, parameter = f.model, PARAMETERS[name]
    if not hasattr(model, parameter):
        raise ValueError(f"{name} needs a model with a parameter called {parameter!r}")
    sizes = np.ravel(_arguments.floats(parameter, getattr(model, parameter), above=0))
    # Much below the lower limit, a difference is mostly rounding error.
    least = sizes * (1e-6 if name == "gamma" else 1e-10)
    if bump is not None:
        bump = _arguments.real("bump", bump, above=least.max(), below=sizes.min())
        return np.full_like(sizes, bump)
    spread = math.sqrt(model.log_variance(today(model, 1), 0, f.grid[-1])[0])
    bumps = fraction * sizes * (1 if name == "vega" else min(1, spread))
    if not f.dimension or (bumps <= least).any():
        raise ValueError(
            f"vol * sqrt(maturity) is too small, about {spread:.2g}, for a finite "
            "difference to survive rounding; give a bump, or use method='pathwise'"
        )
    return bumps


def _shifted(draw: Draw, shift: float, size: int, rng: np.random.Generator) -> Floats:
    return np.asarray(draw(size, rng)) + shift


def closed_form_greek(name: str, option: Contract, model: Model) -> float:
    """Return the exact delta, gamma or vega of a European or geometric Asian option.

    Parameters
    ----------
    name, option, model
        As in `greek`; the model must be `BlackScholes`.

    Returns
    -------
    float

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.05, vol=0.2)
    >>> option = finance.European(kind="call", strike=100, maturity=1)
    >>> round(finance.closed_form_greek("delta", option, model), 4)
    0.6368
    """
    _arguments.choice("name", name, PARAMETERS)
    if (formula := shortcut(option, model).greek_formula) is None:
        raise ValueError(
            "there is no formula for this pair, only for European and geometric Asian "
            "options under BlackScholes; use greek"
        )
    return formula(name, option, model)
