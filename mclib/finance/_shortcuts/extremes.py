"""Options on the highest or lowest price, with no time step (chapter 12).

Given where it ends, the log price is a Brownian bridge, and the law of a bridge's
maximum is known. So two normals make an exact path: one for the end, one for the
extreme. Conditioning on the end integrates the second away.
"""

import math

import numpy as np
from scipy import special

from mclib import processes
from mclib._arguments import BELOW_ONE
from mclib._engine import Run
from mclib._types import Floats
from mclib.finance._contracts import Barrier, European, Lookback
from mclib.finance._models import BlackScholes, Share
from mclib.finance._shortcuts.averages import lognormal
from mclib.finance._shortcuts.formulas import black
from mclib.finance._shortcuts.leading_normal import LeadingNormal


def lookback(option: Lookback, model: BlackScholes, run: Run) -> LeadingNormal | float:
    """Return the undiscounted payoff: a problem, or a number if it is certain."""
    share = model.share
    if share.vol * option.maturity and (option.strike or option.sign > 0):
        return LookbackProblem(option, share)
    return float(option.payoff([share.spot, share.forward(option.maturity)]).max())


def barrier(option: Barrier, model: BlackScholes, run: Run) -> LeadingNormal | float:
    """Return the undiscounted payoff: a problem, or a number if it is certain."""
    share = model.share
    drift, sd = share.log_return(option.maturity)
    distance = option.side * math.log(option.barrier / share.spot)
    touched = distance <= (0 if sd else max(option.side * drift, 0))
    # An up call struck beyond its barrier, say, cannot pay without touching it.
    beyond = option.side * (option.strike - option.barrier) >= 0
    if touched or (beyond and option.side == option.sign):
        return lognormal(european(option), model, run) if option.knocks_in else 0.0
    if sd == 0 or (option.strike == 0 and option.sign < 0):
        return 0.0 if option.knocks_in else lognormal(european(option), model, run)
    return BarrierProblem(option, share)


def european(option: Barrier) -> European:
    """Return the same option without its barrier."""
    return European(kind=option.kind, strike=option.strike, maturity=option.maturity)


class _Extreme(LeadingNormal):
    """Log returns are multiplied by `side`, so that the extreme is a maximum."""

    dimension, conditional_dimension = 2, 1
    conditional_is_of_first = True

    def __init__(self, option: Barrier | Lookback, share: Share) -> None:
        self.option, self.spot, self.side = option, share.spot, option.extreme
        self.drift, self.sd = share.log_return(option.maturity)
        mean = share.forward(option.maturity)
        self.control_mean = float(black(option.sign, mean, option.strike, self.sd))

    def end(self, z: Floats) -> Floats:
        return self.side * self.drift + self.sd * z[:, 0]

    def maximum(self, z: Floats) -> Floats:
        u = np.minimum(special.ndtr(z[:, 1]), BELOW_ONE)
        return processes.bridge_maximum_quantile(u, 0, self.end(z), self.sd**2)

    def pays(self, log_return: Floats) -> Floats:
        return self.option.payoff(self.spot * np.exp(self.side * log_return))

    def control(self, z: Floats) -> Floats:
        return self.pays(self.end(z))

    def profile(self, first: Floats) -> Floats:
        return self.conditional(first[:, None])


class LookbackProblem(_Extreme):
    """A fixed-strike lookback option."""

    def payoff(self, z: Floats) -> Floats:
        """Return the payoff on the extreme."""
        return self.pays(self.maximum(z))

    def conditional(self, z: Floats) -> Floats:
        """Return what is sure given the end, plus the integral of the tail above it."""
        end, sd, strike = self.end(z), self.sd, self.option.strike
        struck = self.side * math.log(strike / self.spot) if strike else 0.0
        level = np.maximum(end, max(struck, 0.0))
        height = self.side * level - 2 * level * (level - end) / sd**2
        start = (2 * level - end) / sd - self.side * sd / 2
        tail = sd * math.sqrt(math.pi / 8) * special.erfcx(start / math.sqrt(2))
        return np.asarray(self.pays(level) + self.spot * np.exp(height) * tail)


class BarrierProblem(_Extreme):
    """A barrier option whose barrier has not been touched yet."""

    def __init__(self, option: Barrier, share: Share) -> None:
        super().__init__(option, share)
        self.level = self.side * math.log(option.barrier / share.spot)
        self.knocks_in = option.knocks_in

    def payoff(self, z: Floats) -> Floats:
        """Return the European payoff where the option is alive, and 0 elsewhere."""
        touched = self.maximum(z) >= self.level
        return np.where(touched == self.knocks_in, self.control(z), 0.0)

    def conditional(self, z: Floats) -> Floats:
        """Return the European payoff times the chance that the option is alive."""
        touch = processes.crossing_probability(self.level, 0, self.end(z), self.sd**2)
        return self.control(z) * (touch if self.knocks_in else 1 - touch)
