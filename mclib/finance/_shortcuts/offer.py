"""What a pair may offer in place of the general route, and how it is then priced."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Unpack

from mclib._engine import Estimate, Options, Run
from mclib.finance._contracts import Barrier, European, Option
from mclib.finance._models import BlackScholes, Model
from mclib.finance._shortcuts import extremes, formulas
from mclib.finance._shortcuts.derivatives import Average
from mclib.finance._shortcuts.heston import HestonProblem
from mclib.finance._shortcuts.leading_normal import LeadingNormal, Value
from mclib.finance._shortcuts.put_rule import PutRule
from mclib.finance._techniques.bias import widened
from mclib.finance._techniques.checks import check_variance

_ROUNDING = 1e-14  # relative error of a payoff built from exponentials and normal cdfs


@dataclass(frozen=True)
class Shortcut:
    """What is known about one pair. Each function takes its contract and its model."""

    methods: tuple[str, ...] = ()  # those that `problem` takes
    problem: Callable[..., LeadingNormal | HestonProblem | float] | None = None
    parity: Callable[..., tuple[Option, Value]] | None = None
    formula: Callable[..., float] | None = None
    derivatives: Callable[..., Average] | None = None
    greek_formula: Callable[..., float] | None = None
    exercise_rule: Callable[..., PutRule | European | float] | None = None

    def price(
        self,
        option: Option,
        model: Model,
        method: str,
        n: float | None,
        **options: Unpack[Options],
    ) -> Estimate:
        """Estimate the price, and account for the errors that no sample shows."""
        assert self.problem is not None
        check_variance(model, option.payment_time)
        run, value = Run(n, **options), Value(1.0)
        problem = self.problem(option, model, run)
        heavy = not isinstance(problem, float) and problem.prefers_put
        by_put = method == "auto" and heavy and option.kind == "call"
        if self.parity and (method == "parity" or by_put):
            partner, value = self.parity(option, model)
            problem = self.problem(partner, model, run)
        discount = math.exp(-model.rate * option.payment_time)
        value = Value(discount * value.factor, discount * value.offset)
        if isinstance(problem, float):
            return Estimate(value.offset + value.factor * problem, 0.0, 0)
        result = problem.estimate(method, value, n, **options)
        least = discount * problem.unseen(method, result.n)
        result = widened(result, least, run, "the draws may have missed the tail")
        return _audited(result, value, discount * problem.bias)


def put_call_parity(
    mean: Callable[..., float], option: Option, model: Model
) -> tuple[Option, Value]:
    """Return the put for a call, or the reverse, and how it gives the original."""
    gap = option.sign * (mean(option, model) - option.strike)
    return replace(option, kind="put" if option.sign > 0 else "call"), Value(1.0, gap)


def in_out_parity(option: Barrier, model: BlackScholes) -> tuple[Option, Value]:
    """Return "out" for "in", or the reverse: together they make the European option."""
    side, effect = option.barrier_type.split("-")
    other = replace(option, barrier_type=f"{side}-{'out' if effect == 'in' else 'in'}")
    return other, Value(-1.0, formulas.lognormal(extremes.european(option), model))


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
