"""Prices that need no simulation (chapters 8, 12 and 13).

They are the yardsticks against which the book checks its estimators, and the known
means of its control variates. All but Heston's are Gaussian integrals: Black's formula
for a lognormal variable, with the reflection principle where an extreme is involved.
Those that take an option and a model return the expected payoff, undiscounted.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments
from mclib._types import Floats
from mclib.finance._contracts import SIGNS, Barrier, European, Lookback, Option
from mclib.finance._models import BlackScholes, Heston, Merton, Share
from mclib.finance._shortcuts import fourier


def black(sign: int, mean: ArrayLike, strike: ArrayLike, sd: ArrayLike) -> Floats:
    """Return E max(sign (X - strike), 0) for X of this `mean` with sd(log X) = `sd`."""
    mean, strike, sd = np.broadcast_arrays(mean, strike, sd)
    with np.errstate(all="ignore"):
        d = np.log(mean / strike) / sd + sd / 2
        value = mean * special.ndtr(sign * d) - strike * special.ndtr(sign * (d - sd))
    value = np.where((sd > 0) & (strike > 0), value, mean - strike)
    values: Floats = np.maximum(sign * value, 0.0) + 0.0
    return values


def black_scholes(
    kind: str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    dividend: ArrayLike = 0.0,
) -> Floats:
    """Return the Black-Scholes price of a European option; arguments broadcast.

    Parameters
    ----------
    kind : {"call", "put"}
        Which of the two.
    spot, strike, maturity, vol : array_like
        None may be negative; any may be 0.
    rate, dividend : array_like
        The interest rate and the dividend yield.

    Returns
    -------
    float or ndarray
        The prices.

    Examples
    --------
    >>> from mclib import finance
    >>> finance.black_scholes("call", 60, [55, 65], 0.25, 0.08, 0.3).round(4)
    array([7.2786, 2.1334])
    """
    sign = SIGNS[_arguments.choice("kind", kind, SIGNS)]
    given = {"spot": spot, "strike": strike, "maturity": maturity, "vol": vol}
    s, k, t, sigma = (_arguments.floats(*item, at_least=0) for item in given.items())
    r, q = _arguments.floats("rate", rate), _arguments.floats("dividend", dividend)
    _arguments.shape(None, s, k, t, r, sigma, q)
    return black(sign, s * np.exp(-q * t), k * np.exp(-r * t), sigma * np.sqrt(t))


def lognormal_law(option: Option, share: Share) -> tuple[float, float]:
    """Return E X and sd(log X), for X the geometric average over the option's times.

    A European option has one time, so X is then the final price.
    """
    if (times := option.times) is None:
        centre, overlap = option.maturity / 2, option.maturity / 3
    else:
        # The mean of min(s, t) over all pairs: the k-th latest time counts 2k - 1.
        pairs = 2 * np.arange(len(times), 0, -1) - 1
        centre, overlap = float(times.mean()), float(pairs @ times) / len(times) ** 2
    sd = share.vol * math.sqrt(overlap)
    return share.spot * math.exp(share.log_return(centre)[0] + sd**2 / 2), sd


def lognormal(option: Option, model: BlackScholes) -> float:
    """Apply Black's formula to a final price or a geometric average."""
    mean, sd = lognormal_law(option, model.share)
    return float(black(option.sign, mean, option.strike, sd))


def final_mean(option: Option, model: Heston | Merton) -> float:
    """Return the expected price at maturity."""
    return float(model.forward(np.array([option.maturity]))[0, 0])


def merton(option: European, model: Merton) -> float:
    """Average Black's formula over the Poisson number of jumps."""
    expected = model.intensity * option.maturity
    most = expected * max(1 + model.mean_jump, 1)  # a call leans on upward jumps
    jumps = np.arange(most + 10 * math.sqrt(most) + 40)
    chance = special.xlogy(jumps, expected) - expected - special.gammaln(jumps + 1)
    growth = (
        jumps * (model.jump_mean + model.jump_sd**2 / 2) - expected * model.mean_jump
    )
    mean = final_mean(option, model) * np.exp(chance + growth)
    sd = np.sqrt(model.vol**2 * option.maturity + jumps * model.jump_sd**2)
    return float(black(option.sign, mean, option.strike * np.exp(chance), sd).sum())


def heston(option: European, model: Heston) -> float:
    """Correct Black's formula at the mean variance by a Fourier integral."""
    mean = final_mean(option, model)
    sd = math.sqrt(fourier.mean_total_variance(model, option.maturity))
    value = float(black(option.sign, mean, option.strike, sd))
    if model.xi * sd * option.strike > 0:
        value += fourier.correction(model, option.maturity, mean, option.strike)
    return max(value, 0.0)


def lookback(option: Lookback, model: BlackScholes) -> float:
    """Integrate the tail of the extreme: a European term and a reflected one."""
    share = model.share
    sign, spot, mean = option.sign, share.spot, share.forward(option.maturity)
    drift, sd = share.log_return(option.maturity)
    level = sign * max(sign * option.strike, sign * spot)
    value = float(option.payoff(spot) + black(sign, mean, level, sd))
    if sd == 0 or level == 0:
        return value
    k = abs(math.log(level / spot))
    d = -(k + sign * drift) / sd
    t = 2 * sign * (share.rate - share.dividend) * option.maturity / sd
    cdf = math.exp(t * k / sd + special.log_ndtr(d))
    if abs(t) > 1e-5:
        tilted = math.exp(t * (k / sd + d + t / 2) + special.log_ndtr(d + t))
        return value + spot * sd * (tilted - cdf) / t
    # With the rate equal to the yield that quotient is 0/0, so expand it in t.
    pdf = math.exp(t * k / sd - d * d / 2) / math.sqrt(2 * math.pi)
    return value + spot * sd * (d * cdf + pdf + t / 2 * ((d * d + 1) * cdf + d * pdf))


def barrier(option: Barrier, model: BlackScholes) -> float:
    """Count the paths that touch and come back by their mirror images."""
    share = model.share
    drift, sd = share.log_return(option.maturity)
    level, side = math.log(option.barrier / share.spot), option.side
    if side * level <= 0 or sd == 0:
        touched = side * level <= max(side * drift, 0)
        mean = share.forward(option.maturity)
        vanilla = float(black(option.sign, mean, option.strike, sd))
        return vanilla if touched == option.knocks_in else 0.0
    k = math.log(option.strike / share.spot) if option.strike else -math.inf
    pays = sorted([k, option.sign * math.inf])

    def part(towards: int, centre: float, log_weight: float = 0.0) -> float:
        """Integrate the payoff over the log returns on one side of the barrier."""
        ends = sorted([level, towards * math.inf])
        a = (max(ends[0], pays[0]) - centre) / sd
        b = (min(ends[1], pays[1]) - centre) / sd
        if a >= b:
            return 0.0
        asset = math.exp(log_weight + centre + sd**2 / 2 + _log_mass(a - sd, b - sd))
        cash = math.exp(log_weight + _log_mass(a, b))
        return option.sign * (share.spot * asset - option.strike * cash)

    returned = part(-side, drift + 2 * level, 2 * drift * level / sd**2)
    if option.knocks_in:
        return part(side, drift) + returned
    return max(part(-side, drift) - returned, 0.0)


def _log_mass(a: float, b: float) -> float:
    """Return log P(a < Z < b), accurately in either tail."""
    low, high = special.log_ndtr((-b, -a) if a > 0 else (a, b))
    return float(high + math.log(-math.expm1(low - high))) if low < high else -math.inf
