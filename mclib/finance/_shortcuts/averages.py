"""European, Asian and basket options under Black-Scholes, as sums of lognormals.

Each function returns the undiscounted payoff: a problem, or a number if it is certain.
"""

import math

import numpy as np
from scipy import special

from mclib import processes, sampling
from mclib._engine import Run
from mclib._types import Floats
from mclib.finance._contracts import Asian, Basket, Option
from mclib.finance._models import BlackScholes, Share
from mclib.finance._shortcuts.formulas import black, lognormal_law
from mclib.finance._shortcuts.leading_normal import REACH, LeadingNormal
from mclib.finance._shortcuts.sums import Extrapolated, LognormalSum, rotated

_MOST_STEPS = 512
_MOST_FIXINGS = 4096  # the rotation costs the cube of their number


def lognormal(option: Option, model: BlackScholes, run: Run) -> LeadingNormal | float:
    """Write a final price or a geometric average as a sum of one term."""
    mean, sd = lognormal_law(option, model.share)
    return _sum(option, np.array([mean]), np.array([[sd]]))


def lognormal_mean(option: Option, model: BlackScholes) -> float:
    """Return the expected final price or geometric average."""
    return lognormal_law(option, model.share)[0]


def basket(option: Basket, model: BlackScholes, run: Run) -> LeadingNormal | float:
    """Write a basket as a sum with a term for each asset."""
    loadings = sampling.covariance_factor(model.covariance * option.maturity)
    return _sum(option, _holdings(option, model), loadings)


def basket_mean(option: Basket, model: BlackScholes) -> float:
    """Return the expected value of the basket."""
    return float(_holdings(option, model).sum())


def arithmetic(option: Asian, model: BlackScholes, run: Run) -> LeadingNormal | float:
    """Write an arithmetic average as a sum with a term for each fixing."""
    if (times := option.times) is None:
        return _continuous(option, model.share, arithmetic_mean(option, model))
    if len(times) > _MOST_FIXINGS:
        raise ValueError(
            f"fixings must number at most {_MOST_FIXINGS}, got {len(times)}; "
            "fixings=None gives the continuous average"
        )
    means, loadings = _readings(model.share, times)
    return _sum(option, means / len(times), loadings)


def arithmetic_mean(option: Asian, model: BlackScholes) -> float:
    """Return the expected arithmetic average."""
    if (times := option.times) is not None:
        return float(model.forward(times).mean())
    spot, rate, _, dividend = model.share
    return float(spot * special.exprel((rate - dividend) * option.maturity))


def _holdings(option: Basket, model: BlackScholes) -> Floats:
    return np.asarray(option.weights * model.forward(np.array([option.maturity]))[0])


def _readings(share: Share, times: Floats) -> tuple[Floats, Floats]:
    means = share.spot * np.exp((share.rate - share.dividend) * times)
    return means, share.vol * processes.construction(times)


def _sum(option: Option, means: Floats, loadings: Floats) -> LeadingNormal | float:
    """Move the terms that are known already, such as today's price, into the strike."""
    random = (means != 0) & loadings.any(axis=1)
    strike = option.strike - float(means[~random].sum())
    means, loadings = means[random], loadings[random]
    if not (option.sign * means > 0).any() and option.sign * strike >= 0:
        return 0.0
    if not random.any():
        return -option.sign * strike
    return LognormalSum(option.sign, strike, means, rotated(means, loadings))


def _continuous(option: Asian, share: Share, mean: float) -> LeadingNormal | float:
    growth = (share.rate - share.dividend) * option.maturity
    variance = share.vol**2 * option.maturity
    if variance == 0 or (option.strike == 0 and option.sign < 0):
        return float(option.payoff(mean))
    roughness = 1 + (variance + abs(growth)) / 2
    steps = min(4 * math.ceil(8 * roughness), _MOST_STEPS)
    means, loadings = _readings(share, np.linspace(0, option.maturity, steps + 1)[1:])
    means[-1] /= 2
    loadings = rotated(means, loadings)
    grids = []
    for stride in (1, 2, 4):
        rows = slice(stride - 1, None, stride)
        weight = mean / (share.spot / 2 + means[rows].sum())  # makes the mean exact
        strike = option.strike - weight * share.spot / 2
        grids.append(
            LognormalSum(option.sign, strike, weight * means[rows], loadings[rows])
        )
    # The first term that Romberg's weights leave is a fraction of the time value. Its
    # constant is not proved but measured, against finer grids.
    sd, strike = math.sqrt(variance / 3), option.strike or mean
    time_value = black(1 if option.strike > mean else -1, mean, option.strike, sd)
    distance = min(abs(math.log(strike / mean)) / sd, REACH)
    fraction = 2 * (1 + distance**2 / 3) ** 3 * (roughness / steps) ** 6
    return Extrapolated(grids, fraction * float(time_value))
