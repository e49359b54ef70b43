"""The price of an option that pays at maturity (chapters 8, 12, 13 and 20).

Reduce the contract to a function of random numbers, apply parity if asked to, hand the
function to one of the library's general estimators, and then account for the errors
that no sample shows: a tail it missed, the time step and rounding.
"""

import math
from dataclasses import replace
from typing import Unpack

from mclib._engine import FIRST_ROUND, Estimate, Options, Run
from mclib.finance._formulas import black, closed_form, forward
from mclib.finance._fourier import mean_total_variance
from mclib.finance._heston import HestonProblem
from mclib.finance._models import BlackScholes, Heston
from mclib.finance._options import Barrier, Option
from mclib.finance._problem import GaussianProblem
from mclib.finance._reduction import european, reduce, underlying_mean
from mclib.finance._techniques import Value, simulate, simulate_heston, unseen

_ROUNDING = 1e-14  # relative error of a payoff built from exponentials and normal cdfs


def simulated_price(
    option: Option,
    model: BlackScholes | Heston,
    method: str,
    n: float | None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the price by a method that is known to suit the option and model."""
    run = Run(n, **options)  # checks them, even if nothing is left to simulate
    value = Value(math.exp(-model.rate * option.maturity))
    if method == "parity":
        option, value = _by_parity(option, model, value)
    problem = _problem(option, model, run)
    if method == "auto" and option.sign > 0 and getattr(problem, "heavy", False):
        option, value = _by_parity(option, model, value)
        problem = _problem(option, model, run)
    if isinstance(problem, float):
        return Estimate(value.offset + value.factor * problem, 0.0, 0)
    if isinstance(problem, HestonProblem):
        result = simulate_heston(problem, method, value, n, **options)
    else:
        result = simulate(problem, method, value, n, **options)
        least = abs(value.factor) * unseen(problem, method, result.n)
        result = _with_least_error(result, least, run)
    return _audited(result, value, abs(value.factor) * problem.bias)


def _by_parity(
    option: Option, model: BlackScholes | Heston, value: Value
) -> tuple[Option, Value]:
    """Return the partner of an option, and how its payoff prices the original."""
    if isinstance(option, Barrier):
        side, effect = option.barrier_type.split("-")
        other = f"{side}-{'out' if effect == 'in' else 'in'}"
        together = closed_form(european(option), model)
        return replace(option, barrier_type=other), Value(-value.factor, together)
    gap = option.sign * (underlying_mean(option, model) - option.strike)
    partner = replace(option, kind="put" if option.sign > 0 else "call")
    return partner, Value(value.factor, value.factor * gap)


def _problem(
    option: Option, model: BlackScholes | Heston, run: Run
) -> GaussianProblem | HestonProblem | float:
    if isinstance(model, BlackScholes):
        return reduce(option, model)
    time, mean = option.maturity, forward(model, option.maturity)
    sd = math.sqrt(mean_total_variance(model, time))
    if sd == 0 or (option.strike == 0 and option.sign < 0):
        return float(option.payoff(mean))
    if model.xi * time < 3e-6 * sd:  # its Poisson means would exceed 1e12
        vol, dividend = sd / math.sqrt(time), model.dividend
        flat = BlackScholes(
            spot=model.spot, rate=model.rate, vol=vol, dividend=dividend
        )
        problem = reduce(option, flat)
        if isinstance(problem, GaussianProblem):
            problem.bias = mean * model.xi * time
        return problem
    # Aim the bias well below the smallest standard error that this run may reach.
    aim = (1e-5 + 1e-3 * abs(model.rho)) * mean * sd / math.sqrt(run.n or FIRST_ROUND)
    if not run.n:
        guess = float(black(option.sign, mean, option.strike, sd))
        aim = min(aim, max(run.atol, run.rtol * guess) / 30)
    return HestonProblem(option, model, aim)


def _with_least_error(result: Estimate, least: float, run: Run) -> Estimate:
    """Widen an error bar that is narrow only because the draws missed the tail."""
    if least <= result.stderr:
        return result
    result = replace(result, stderr=least)
    allowed = max(run.atol, run.rtol * abs(result.value))
    if run.n or result.half_width(run.level) <= allowed:
        return result
    return result.with_warning(
        "the tolerance was not met: the draws may have missed the payoff's tail, "
        'which widens the error bar; use method="auto"'
    )


def _audited(result: Estimate, value: Value, bias: float) -> Estimate:
    """Keep the error bar above rounding, and name a bias that it does not cover."""
    stderr = max(result.stderr, _ROUNDING * (abs(result.value) + abs(value.offset)))
    doubts = []
    if value.offset and result.value == value.offset and not result.warnings:
        doubts.append(
            "the option simulated for parity never paid anything, so the error bar "
            "does not measure its value"
        )
    if bias > stderr / 4:
        doubts.append(
            f"the time-step bias may be as large as {bias:.2g}, which the error bar "
            "does not include"
        )
    details = {**result.details, "bias": bias}
    return replace(result, stderr=stderr, details=details).with_warning(*doubts)
