"""Options that may be exercised early, bounded from both sides (chapter 24).

The price is the value of the best rule for stopping. Any rule, tried on paths that it
has not seen, gives a lower bound. Any martingale, charged to a holder who can see the
future, gives an upper bound. One regression supplies both.

Measured in shares, a call is a put with the spot and the strike exchanged, and the
rate and the dividend yield too. So only puts are simulated, and payoffs are bounded.
"""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from mclib import _arguments
from mclib._engine import Estimate, Options, Problem, Run, Tally
from mclib._types import Draw, Floats
from mclib.finance._exercise_rule import ExerciseRule
from mclib.finance._formulas import check_pair
from mclib.finance._models import BlackScholes
from mclib.finance._options import Bermudan, European
from mclib.finance._simulation import simulated_price

TRAINING = 50_000
DUAL_PATHS = 4_000


def longstaff_schwartz(
    option: Bermudan,
    model: BlackScholes,
    n: float | None = None,
    *,
    training: int = TRAINING,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate a lower bound on a Bermudan option's price.

    An exercise rule is fitted by regression on one set of paths and priced on another.
    This is what `price` returns for a `Bermudan`.

    Parameters
    ----------
    option : Bermudan
        The contract.
    model : BlackScholes
        With one asset.
    n : int, optional
        The number of pricing paths.
    training : int
        The number of paths on which the rule is fitted, in addition to `n`.
    **options
        As in `mclib.estimate`.

    Returns
    -------
    Estimate
        Of the value of the fitted rule. The error bar leaves out the rule's shortfall
        from the best one, which `dual_upper_bound` limits. An option that it never
        pays to exercise early is simulated as a European one.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=36, rate=0.06, vol=0.2)
    >>> option = finance.Bermudan(kind="put", strike=40, maturity=1, exercises=10)
    >>> round(finance.longstaff_schwartz(option, model, rng=0).value, 1)
    4.4
    """
    return _bound("lower", option, model, n, training, options)


def dual_upper_bound(
    option: Bermudan,
    model: BlackScholes,
    n: float | None = None,
    *,
    training: int = TRAINING,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate an upper bound on a Bermudan option's price.

    Parameters
    ----------
    option, model, training, **options
        As in `longstaff_schwartz`. The same seed gives the same fitted rule.
    n : int, optional
        The number of outer paths; 4,000 if there is no tolerance either. Each draws
        32 inner successors at each date.

    Returns
    -------
    Estimate
        Of a mean that is at least the price, however poor the fit.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=36, rate=0.06, vol=0.2)
    >>> option = finance.Bermudan(kind="put", strike=40, maturity=1, exercises=10)
    >>> round(finance.dual_upper_bound(option, model, rng=0).value, 1)
    4.4
    """
    if n is None and options.get("atol") is None and options.get("rtol") is None:
        n = DUAL_PATHS
    return _bound("upper", option, model, n, training, options)


def _bound(
    side: str,
    option: Bermudan,
    model: BlackScholes,
    n: float | None,
    training: int,
    options: Options,
) -> Estimate:
    check_pair(option, model)
    if not (isinstance(option, Bermudan) and isinstance(model, BlackScholes)):
        raise ValueError(
            "option must be Bermudan and model BlackScholes, got "
            f"{type(option).__name__} and {type(model).__name__}"
        )
    training = _arguments.count("training", training, 100)
    options["rng"] = rng = _arguments.generator(options.get("rng"))
    run = Run(n, **options)  # refuses bad options before the fit, not after
    times, details = option.times, {"bound": side}
    asset, cash, dividend, rate = model.spot, option.strike, model.dividend, model.rate
    if option.kind == "call":
        asset, cash, dividend, rate = cash, asset, rate, dividend

    if model.vol * times[-1] * option.strike == 0:  # chance plays no part
        rewards = cash * np.exp(-rate * times) - asset * np.exp(-dividend * times)
        return Estimate(max(rewards.max(), 0), 0, 0, details=details)
    if len(times) == 1 or (rate <= 0 and rate <= dividend):  # waiting never loses
        european = European(kind=option.kind, strike=option.strike, maturity=times[-1])
        result = simulated_price(european, model, "auto", n, **options)
        return replace(result, details={**result.details, **details})

    rule = ExerciseRule(asset / cash, rate, dividend, model.vol, times)
    rule.fit(training, rng)
    draw = partial(_in_money, cash, rule, rule.lower if side == "lower" else rule.upper)
    tally = Tally(Problem(draw), max(run.width, len(times)))

    def advance(total: int) -> Estimate:
        tally.extend(run, total)
        result = replace(tally.estimate(), details=details)
        # When the decision is all but certain, the draws differ by specks whose shape
        # means nothing. What one unseen path might add is then the larger doubt.
        unseen = abs(result.value) / result.n
        if result.warnings and result.stderr < unseen / 4:
            return replace(result, stderr=unseen, warnings=())
        return result

    with run:
        return run.converge(advance)


def _in_money(
    strike: float, rule: ExerciseRule, gains: Draw, size: int, rng: np.random.Generator
) -> Floats:
    """Add back the European price, and undo the scaling to a strike of 1."""
    return np.asarray(strike * (rule.european(0, rule.spot) + gains(size, rng)))
