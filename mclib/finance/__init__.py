"""Option prices by simulation (chapters 8, 12, 13, 20, 23 and 24).

A price is an expectation: the discounted payoff of a contract, averaged over the paths
of a model. *Models* make paths, *contracts* turn paths into payoffs, and *techniques*
average them. `price` takes any contract under any model, your own included; `methods`
lists the techniques that suit a pair, and `closed_form` gives the exact answer where
there is one.
"""

from mclib.finance._bermudan import dual_upper_bound, longstaff_schwartz
from mclib.finance._contracts import (
    Asian,
    Barrier,
    Basket,
    Bermudan,
    Contract,
    European,
    Lookback,
    PathOption,
)
from mclib.finance._greeks import closed_form_greek, greek
from mclib.finance._models import BlackScholes, Heston, Merton, Model
from mclib.finance._pricing import closed_form, methods, price
from mclib.finance._shortcuts.formulas import black_scholes
from mclib.finance._techniques.general import paths

__all__ = [
    "Asian",
    "Barrier",
    "Basket",
    "Bermudan",
    "BlackScholes",
    "Contract",
    "European",
    "Heston",
    "Lookback",
    "Merton",
    "Model",
    "PathOption",
    "black_scholes",
    "closed_form",
    "closed_form_greek",
    "dual_upper_bound",
    "greek",
    "longstaff_schwartz",
    "methods",
    "paths",
    "price",
]
