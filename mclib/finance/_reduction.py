"""From a contract under Black-Scholes to the function of normals that prices it."""

import math

import numpy as np
from scipy import special

from mclib import processes, sampling
from mclib._types import Floats
from mclib.finance._extremes import BarrierProblem, LookbackProblem
from mclib.finance._formulas import black, forward, log_return, lognormal_law
from mclib.finance._models import BlackScholes, Heston
from mclib.finance._options import Asian, Barrier, Basket, European, Lookback, Option
from mclib.finance._problem import REACH, GaussianProblem
from mclib.finance._sums import Extrapolated, LognormalSum, rotated

_MOST_STEPS = 512
_MOST_FIXINGS = 4096  # the rotation costs the cube of their number
_MOST_VARIANCE = 100  # of a log price; past it, exponentials overflow


def reduce(option: Option, model: BlackScholes) -> GaussianProblem | float:
    """Return the undiscounted payoff: a problem, or a number if it is certain."""
    if (variance := np.max(model.vol) ** 2 * option.maturity) > _MOST_VARIANCE:
        raise ValueError(
            f"vol**2 * maturity must be at most {_MOST_VARIANCE} in a simulation, got "
            f"{variance:g}; a volatility of 20% is written 0.2"
        )
    if isinstance(option, Barrier):
        return _barrier(option, model)
    if isinstance(option, Lookback):
        if log_return(model, option.maturity)[1] and (option.strike or option.sign > 0):
            return LookbackProblem(option, model)
        return float(option.payoff([model.spot, forward(model, option.maturity)]).max())
    if isinstance(option, Basket):
        loadings = sampling.covariance_factor(model.covariance * option.maturity)
        return _sum(option, _holdings(option, model), loadings)
    if law := lognormal_law(option, model):
        return _sum(option, np.array([law[0]]), np.array([[law[1]]]))
    assert isinstance(option, Asian)
    if (times := option.times) is None:
        return _continuous_asian(option, model)
    if len(times) > _MOST_FIXINGS:
        raise ValueError(
            f"fixings must number at most {_MOST_FIXINGS}, got {len(times)}; "
            "fixings=None gives the continuous average"
        )
    means, loadings = _readings(model, times)
    return _sum(option, means / len(times), loadings)


def underlying_mean(option: Option, model: BlackScholes | Heston) -> float:
    """Return the expectation of the price, average or basket that the option is on."""
    if isinstance(model, Heston):
        return forward(model, option.maturity)
    if law := lognormal_law(option, model):
        return law[0]
    if isinstance(option, Basket):
        return float(_holdings(option, model).sum())
    assert isinstance(option, Asian)
    carry = model.rate - model.dividend
    if (times := option.times) is None:
        return float(model.spot * special.exprel(carry * option.maturity))
    return float(model.spot * np.exp(carry * times).mean())


def _holdings(option: Basket, model: BlackScholes) -> Floats:
    carry = np.exp((model.rate - np.array(model.dividend)) * option.maturity)
    return np.array(option.weights) * model.spot * carry


def european(option: Option) -> European:
    """Return the European option with the same kind, strike and maturity."""
    return European(kind=option.kind, strike=option.strike, maturity=option.maturity)


def _readings(model: BlackScholes, times: Floats) -> tuple[Floats, Floats]:
    means = model.spot * np.exp((model.rate - model.dividend) * times)
    return means, model.vol * processes.construction(times)


def _sum(option: Option, means: Floats, loadings: Floats) -> GaussianProblem | float:
    """Move the terms that are known already, such as today's price, into the strike."""
    random = (means != 0) & loadings.any(axis=1)
    strike = option.strike - float(means[~random].sum())
    means, loadings = means[random], loadings[random]
    if not (option.sign * means > 0).any() and option.sign * strike >= 0:
        return 0.0
    if not random.any():
        return -option.sign * strike
    return LognormalSum(option.sign, strike, means, rotated(means, loadings))


def _continuous_asian(option: Asian, model: BlackScholes) -> GaussianProblem | float:
    growth = (model.rate - model.dividend) * option.maturity
    variance = model.vol**2 * option.maturity
    if variance == 0 or (option.strike == 0 and option.sign < 0):
        return float(option.payoff(underlying_mean(option, model)))
    roughness = 1 + (variance + abs(growth)) / 2
    steps = min(4 * math.ceil(8 * roughness), _MOST_STEPS)
    means, loadings = _readings(model, np.linspace(0, option.maturity, steps + 1)[1:])
    means[-1] /= 2
    loadings = rotated(means, loadings)
    grids, mean = [], underlying_mean(option, model)
    for stride in (1, 2, 4):
        rows = slice(stride - 1, None, stride)
        weight = mean / (model.spot / 2 + means[rows].sum())  # makes the mean exact
        strike = option.strike - weight * model.spot / 2
        grids.append(
            LognormalSum(option.sign, strike, weight * means[rows], loadings[rows])
        )
    # The first term that Romberg's weights leave is a share of the time value. Its
    # constant is not proved but measured, against finer grids.
    sd, strike = math.sqrt(variance / 3), option.strike or mean
    time_value = black(1 if option.strike > mean else -1, mean, option.strike, sd)
    distance = min(abs(math.log(strike / mean)) / sd, REACH)
    share = 2 * (1 + distance**2 / 3) ** 3 * (roughness / steps) ** 6
    return Extrapolated(grids, share * float(time_value))


def _barrier(option: Barrier, model: BlackScholes) -> GaussianProblem | float:
    drift, sd = log_return(model, option.maturity)
    distance = option.side * math.log(option.barrier / model.spot)
    touched = distance <= (0 if sd else max(option.side * drift, 0))
    # An up call struck beyond its barrier, say, cannot pay without touching it.
    beyond = option.side * (option.strike - option.barrier) >= 0
    if touched or (beyond and option.side == option.sign):
        return reduce(european(option), model) if option.knocks_in else 0.0
    if sd == 0 or (option.strike == 0 and option.sign < 0):
        return 0.0 if option.knocks_in else reduce(european(option), model)
    return BarrierProblem(option, model)
