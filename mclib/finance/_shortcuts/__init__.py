"""Shortcuts: formulas and faster routes that only some pairs have.

This is the one place where they are chosen. Each is right for the exact types that it
is listed under, so a subclass, which may pay or move otherwise, gets none.
"""

from functools import partial

from mclib.finance._contracts import (
    Asian,
    Barrier,
    Basket,
    Bermudan,
    Contract,
    European,
    Lookback,
)
from mclib.finance._models import BlackScholes, Heston, Merton, Model
from mclib.finance._shortcuts import (
    averages,
    derivatives,
    extremes,
    formulas,
    heston,
    put_rule,
)
from mclib.finance._shortcuts.offer import Shortcut, in_out_parity, put_call_parity
from mclib.finance._techniques.checks import check_pair

_METHODS = (
    *("plain", "antithetic", "parity", "control", "importance", "stratified"),
    *("conditional", "qmc", "preintegration", "auto"),
)


def _all_but(*barred: str) -> tuple[str, ...]:
    return tuple(name for name in _METHODS if name not in barred)


_LOGNORMAL = Shortcut(
    methods=_all_but("conditional", "preintegration"),  # they would be the formula
    problem=averages.lognormal,
    parity=partial(put_call_parity, averages.lognormal_mean),
    formula=formulas.lognormal,
    derivatives=partial(derivatives.Average.on, geometric=True),
    greek_formula=derivatives.exact,
)

# By contract, its variant, and model.
SHORTCUTS: dict[tuple[type, str, type], Shortcut] = {
    (European, "", BlackScholes): _LOGNORMAL,
    (Asian, "geometric", BlackScholes): _LOGNORMAL,
    (Asian, "arithmetic", BlackScholes): Shortcut(
        methods=_METHODS,
        problem=averages.arithmetic,
        parity=partial(put_call_parity, averages.arithmetic_mean),
        derivatives=derivatives.Average.on,
    ),
    (Basket, "", BlackScholes): Shortcut(
        methods=_METHODS,
        problem=averages.basket,
        parity=partial(put_call_parity, averages.basket_mean),
    ),
    (Lookback, "", BlackScholes): Shortcut(
        methods=_all_but("parity"), problem=extremes.lookback, formula=formulas.lookback
    ),
    (Barrier, "continuous", BlackScholes): Shortcut(
        methods=_METHODS,
        problem=extremes.barrier,
        parity=in_out_parity,
        formula=formulas.barrier,
    ),
    (Bermudan, "on the price", BlackScholes): Shortcut(exercise_rule=put_rule.as_put),
    (European, "", Heston): Shortcut(
        methods=("plain", "parity", "control", "conditional", "auto"),
        problem=heston.european,
        parity=partial(put_call_parity, formulas.final_mean),
        formula=formulas.heston,
    ),
    (European, "", Merton): Shortcut(formula=formulas.merton),
}


def shortcut(option: Contract, model: Model) -> Shortcut:
    """Check a pair, and return what it offers, which may be nothing."""
    check_pair(option, model)
    return SHORTCUTS.get((type(option), _variant(option), type(model)), Shortcut())


def _variant(option: Contract) -> str:
    match option:
        case Asian(average=average):
            return average
        case Barrier(monitoring=None):
            return "continuous"
        case Bermudan(underlying=None):
            return "on the price"
    return ""
