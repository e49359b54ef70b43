"""Prices that need no simulation (chapters 8, 12 and 13).

They are the yardsticks against which the book checks its estimators, and the known
means of its control variates. All but Heston's are Gaussian integrals: Black's formula
for a lognormal variable, with the reflection principle where an extreme is involved.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments
from mclib._types import Floats
from mclib.finance import _fourier
from mclib.finance._models import BlackScholes, Heston
from mclib.finance._options import (
    SIGNS,
    Asian,
    Barrier,
    Basket,
    European,
    Lookback,
    Option,
)


def black(sign: int, mean: ArrayLike, strike: ArrayLike, sd: ArrayLike) -> Floats:
    """Return E max(sign (X - strike), 0) for X of this `mean` with sd(log X) = `sd`."""
    mean, strike, sd = np.broadcast_arrays(mean, strike, sd)
    with np.errstate(all="ignore"):
        d = np.log(mean / strike) / sd + sd / 2
        value = mean * special.ndtr(sign * d) - strike * special.ndtr(sign * (d - sd))
    value = np.where((sd > 0) & (strike > 0), value, mean - strike)
    return np.maximum(sign * value, 0.0) + 0.0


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


def closed_form(option: Option, model: BlackScholes | Heston) -> float:
    """Return the exact price of an option, where a formula exists.

    Parameters
    ----------
    option : European, geometric Asian, Lookback or Barrier
        The contract.
    model : BlackScholes or Heston
        Under `Heston` the option must be European. Its formula is a Fourier integral,
        evaluated to about 1e-12 of the spot.

    Returns
    -------
    float
        Today's price.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.04, vol=0.3)
    >>> option = finance.Asian(kind="call", strike=100, maturity=2, average="geometric")
    >>> round(finance.closed_form(option, model), 7)
    10.3277521
    """
    check_pair(option, model)
    discount = math.exp(-model.rate * option.maturity)
    if isinstance(model, Heston):
        if isinstance(option, European):
            return discount * _heston(option, model)
    elif isinstance(option, Lookback):
        return discount * _lookback(option, model)
    elif isinstance(option, Barrier):
        return discount * _barrier(option, model)
    elif law := lognormal_law(option, model):
        return discount * float(black(option.sign, law[0], option.strike, law[1]))
    raise ValueError(
        f"there is no closed form for this {type(option).__name__} option under "
        f"{type(model).__name__}; there is one for European, geometric Asian, Lookback "
        "and Barrier under BlackScholes, and for European under Heston"
    )


def check_pair(option: Option, model: BlackScholes | Heston) -> None:
    """Refuse what is not an option and a model with the same number of assets."""
    if not isinstance(option, Option):
        raise TypeError(f"option must be a European, Asian, ... option, got {option!r}")
    if not isinstance(model, BlackScholes | Heston):
        raise TypeError(f"model must be a BlackScholes or a Heston, got {model!r}")
    needed = len(option.weights) if isinstance(option, Basket) else 1
    if isinstance(model, BlackScholes) and model.assets != needed:
        raise ValueError(
            f"model must have {needed} asset(s) for this {type(option).__name__} "
            f"option, got {model.assets}; only a Basket takes several, with one entry "
            "of weights for each"
        )
    growth = (abs(model.rate) + np.abs(model.dividend).max()) * option.maturity
    if growth > 200:
        raise ValueError(
            f"rate and dividend times maturity must stay within 200, got {growth:g}; "
            "a rate of 5% is written 0.05"
        )


def forward(model: BlackScholes | Heston, time: float) -> float:
    """Return the expected price of a single asset at `time`."""
    return float(model.spot * math.exp((model.rate - model.dividend) * time))


def log_return(model: BlackScholes, time: float) -> tuple[float, float]:
    """Return the mean and standard deviation of log(S / spot) at `time`."""
    drift = model.rate - model.dividend - model.vol**2 / 2
    return drift * time, model.vol * math.sqrt(time)


def lognormal_law(option: Option, model: BlackScholes) -> tuple[float, float] | None:
    """Return E X and sd(log X) if the option is written on a lognormal X."""
    if isinstance(option, European):
        centre = overlap = option.maturity
    elif not (isinstance(option, Asian) and option.average == "geometric"):
        return None
    elif (times := option.times) is None:
        centre, overlap = option.maturity / 2, option.maturity / 3
    else:
        # The mean of min(s, t) over all pairs: the k-th latest time counts 2k - 1.
        pairs = 2 * np.arange(len(times), 0, -1) - 1
        centre, overlap = float(times.mean()), float(pairs @ times) / len(times) ** 2
    sd = model.vol * math.sqrt(overlap)
    return model.spot * math.exp(log_return(model, centre)[0] + sd**2 / 2), sd


def _heston(option: European, model: Heston) -> float:
    mean = forward(model, option.maturity)
    sd = math.sqrt(_fourier.mean_total_variance(model, option.maturity))
    value = float(black(option.sign, mean, option.strike, sd))
    if model.xi * sd * option.strike > 0:
        value += _fourier.correction(model, option.maturity, mean, option.strike)
    return max(value, 0.0)


def _lookback(option: Lookback, model: BlackScholes) -> float:
    """Integrate the tail of the extreme: a European term and a reflected one."""
    sign, spot, mean = option.sign, model.spot, forward(model, option.maturity)
    drift, sd = log_return(model, option.maturity)
    level = sign * max(sign * option.strike, sign * spot)
    value = float(option.payoff(spot) + black(sign, mean, level, sd))
    if sd == 0 or level == 0:
        return value
    k = abs(math.log(level / spot))
    d = -(k + sign * drift) / sd
    t = 2 * sign * (model.rate - model.dividend) * option.maturity / sd
    cdf = math.exp(t * k / sd + special.log_ndtr(d))
    if abs(t) > 1e-5:
        tilted = math.exp(t * (k / sd + d + t / 2) + special.log_ndtr(d + t))
        return value + spot * sd * (tilted - cdf) / t
    # With the rate equal to the yield that quotient is 0/0, so expand it in t.
    pdf = math.exp(t * k / sd - d * d / 2) / math.sqrt(2 * math.pi)
    return value + spot * sd * (d * cdf + pdf + t / 2 * ((d * d + 1) * cdf + d * pdf))


def _barrier(option: Barrier, model: BlackScholes) -> float:
    """Count the paths that touch and come back by their mirror images."""
    drift, sd = log_return(model, option.maturity)
    level, side = math.log(option.barrier / model.spot), option.side
    if side * level <= 0 or sd == 0:
        touched = side * level <= max(side * drift, 0)
        mean = forward(model, option.maturity)
        vanilla = float(black(option.sign, mean, option.strike, sd))
        return vanilla if touched == option.knocks_in else 0.0
    k = math.log(option.strike / model.spot) if option.strike else -math.inf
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
        return option.sign * (model.spot * asset - option.strike * cash)

    returned = part(-side, drift + 2 * level, 2 * drift * level / sd**2)
    if option.knocks_in:
        return part(side, drift) + returned
    return max(part(-side, drift) - returned, 0.0)


def _log_mass(a: float, b: float) -> float:
    """Return log P(a < Z < b), accurately in either tail."""
    low, high = special.log_ndtr((-b, -a) if a > 0 else (a, b))
    return float(high + math.log(-math.expm1(low - high))) if low < high else -math.inf
