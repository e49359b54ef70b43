"""Option prices by simulation (chapters 8, 12, 13, 20, 23 and 24).

A price is an expectation: the discounted payoff of an option, averaged over the paths
of a model. Describe the two, and `price` estimates it by any technique of the book
that suits them; `methods` lists those, and `closed_form` gives the exact answer where
there is one.
"""

from mclib.finance._bermudan import dual_upper_bound, longstaff_schwartz
from mclib.finance._formulas import black_scholes, closed_form
from mclib.finance._models import BlackScholes, Heston
from mclib.finance._options import Asian, Barrier, Basket, Bermudan, European, Lookback
from mclib.finance._pricing import methods, price
from mclib.finance._sensitivities import closed_form_greek, greek

__all__ = [
    "Asian",
    "Barrier",
    "Basket",
    "Bermudan",
    "BlackScholes",
    "European",
    "Heston",
    "Lookback",
    "black_scholes",
    "closed_form",
    "closed_form_greek",
    "dual_upper_bound",
    "greek",
    "longstaff_schwartz",
    "methods",
    "price",
]
