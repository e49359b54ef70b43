"""Options that may be exercised early, bounded from both sides (chapter 24).

The price is the value of the best rule for stopping. Any rule, tried on paths that it
has not seen, gives a lower bound. Any martingale, charged to a holder who can see the
future, gives an upper bound. One regression supplies both.
"""

from dataclasses import replace
from typing import Unpack

from mclib import _arguments
from mclib._engine import Estimate, Options, Problem, Run, Tally
from mclib.finance._contracts import Bermudan, European
from mclib.finance._models import Model
from mclib.finance._shortcuts import shortcut
from mclib.finance._shortcuts.put_rule import PutRule
from mclib.finance._techniques.bias import measure_bias
from mclib.finance._techniques.checks import check_simulation
from mclib.finance._techniques.regression import RegressionRule

TRAINING = 50_000


def longstaff_schwartz(
    option: Bermudan,
    model: Model,
    n: float | None = None,
    *,
    training: int = TRAINING,
    steps: int | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate a lower bound on a Bermudan option's price.

    An exercise rule is fitted by regression on one set of paths and priced on another.
    This is what `price` returns for a `Bermudan`.

    Parameters
    ----------
    option : Bermudan
        The contract.
    model : Model
        Any model; one with several assets needs the option's `underlying`.
    n : int, optional
        The number of pricing paths.
    training : int
        The number of paths on which the rule is fitted, in addition to `n`.
    steps : int, optional
        As in `price`.
    **options
        As in `mclib.estimate`.

    Returns
    -------
    Estimate
        Of the value of the fitted rule. The error bar leaves out the rule's shortfall
        from the best one, which `dual_upper_bound` limits. Under `BlackScholes`, an
        option that it never pays to exercise early is simulated as a European one.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=36, rate=0.06, vol=0.2)
    >>> option = finance.Bermudan(kind="put", strike=40, maturity=1, exercises=10)
    >>> round(finance.longstaff_schwartz(option, model, rng=0).value, 1)
    4.4
    """
    return _bound("lower", option, model, n, training, steps, options)


def dual_upper_bound(
    option: Bermudan,
    model: Model,
    n: float | None = None,
    *,
    training: int = TRAINING,
    steps: int | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate an upper bound on a Bermudan option's price.

    Parameters
    ----------
    option, model, training, steps, **options
        As in `longstaff_schwartz`. The same seed gives the same fitted rule.
    n : int, optional
        The number of outer paths. For one `BlackScholes` share the default is 4,000,
        each with 32 inner successors at each date; otherwise 1,000, with 128.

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
    return _bound("upper", option, model, n, training, steps, options)


def _bound(
    side: str,
    option: Bermudan,
    model: Model,
    n: float | None,
    training: int,
    steps: int | None,
    options: Options,
) -> Estimate:
    simplify = shortcut(option, model).exercise_rule
    if not isinstance(option, Bermudan):
        raise ValueError(f"option must be Bermudan, got {type(option).__name__}")
    if option.payment_time != option.maturity:
        raise ValueError("a Bermudan pays when it is exercised, not at a payment_time")
    check_simulation(option, steps)
    training = _arguments.count("training", training, 100)
    options["rng"] = rng = _arguments.generator(options.get("rng"))
    rule = (
        simplify(option, model) if simplify else RegressionRule.of(option, model, steps)
    )
    if side == "upper" and n is options.get("atol") is options.get("rtol") is None:
        n = getattr(rule, "outer_paths", PutRule.outer_paths)
    run = Run(n, **options)  # refuses bad options before the fit, not after
    details = {"bound": side}
    if isinstance(rule, float):
        return Estimate(rule, 0, 0, details=details)
    if isinstance(rule, European):
        result = shortcut(rule, model).price(rule, model, "auto", n, **options)
        return replace(result, details={**result.details, **details})
    rule.fit(training, rng)
    draw = rule.lower if side == "lower" else rule.upper
    tally = Tally(Problem(draw), max(run.width, rule.dimension))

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
        run.so_far = tally.estimate
        result = run.converge(advance)
    if isinstance(rule, RegressionRule) and rule.is_scheme:
        coarse = replace(rule, coarse=True).payoff
        return measure_bias(rule.payoff, coarse, rule, result, options)[0]
    return result
