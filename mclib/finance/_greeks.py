"""Delta, gamma and vega: derivatives of a price, with error bars (chapter 23)."""

from dataclasses import replace
from typing import Unpack

from mclib import _arguments
from mclib._engine import Estimate, Options, Run
from mclib.finance._bermudan import TRAINING
from mclib.finance._contracts import Bermudan, Contract
from mclib.finance._models import Model
from mclib.finance._shortcuts import shortcut
from mclib.finance._techniques.checks import check_simulation
from mclib.finance._techniques.differences import PARAMETERS, by_differences
from mclib.finance._techniques.general import PathPayoff
from mclib.finance._techniques.regression import RegressionRule

METHODS = ("auto", "finite-difference", "pathwise", "likelihood-ratio")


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
        its shortfall from the best rule; its dates must come after time 0. The model
        is moved by `Model.changed`.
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
        As in `price`.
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
        matter beside the error bar. The few paths that a bump carries across a barrier
        can look like a heavy tail; more paths, or a wider bump, resolve them.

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
    if calculus is not None:
        return calculus(option, model).estimate(name, method, bump, n, options)
    options["rng"] = rng = _arguments.generator(options.get("rng"))
    Run(n, **options)  # refuses bad options before a fit, not after
    if isinstance(option, Bermudan):
        if option.times[0] == 0:  # a rule fitted at one spot cannot decide at another
            raise ValueError(
                "a Bermudan's Greek needs exercise dates after time 0: leave that date "
                "out, which changes nothing unless it pays to exercise at once"
            )
        rule = RegressionRule.of(option, model, steps)
        rule.fit(TRAINING, rng)
        return by_differences(name, replace(rule, controlled=False), bump, n, options)
    return by_differences(name, PathPayoff.of(option, model, steps), bump, n, options)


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
