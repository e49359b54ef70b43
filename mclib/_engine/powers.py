"""A guard for ``jit=True``: Numba makes ``2**-k`` zero, and ``2**k`` wrap around.

Python does neither, so the compiled function would be silently wrong. Here each such
power in a user's function is replaced by one that raises an error instead.
"""

import operator
from typing import Any

from numba import extending, types
from numba.core import compiler, compiler_machinery, ir, ir_utils, untyped_passes


@extending.register_jitable  # type: ignore[untyped-decorator]
def _whole_power(base: Any, exponent: Any) -> Any:
    if exponent < 0 and abs(base) != 1:
        raise ValueError(
            "with jit=True an integer to a negative power would be 0: make the base a "
            "float, as in 2.0**-k"
        )
    if abs(float(base)) ** exponent >= 2.0**63:
        raise OverflowError(
            "with jit=True an integer power must stay below 2**63: make the base a "
            "float, as in 2.0**k"
        )
    return base**exponent


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent


@extending.overload(_power)  # type: ignore[untyped-decorator]
def _power_by_type(base: Any, exponent: Any) -> Any:
    whole = isinstance(base, types.Integer) and isinstance(exponent, types.Integer)
    return _whole_power if whole else _power


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _ReplacePowers(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "mclib_replace_powers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for power in block.find_exprs("binop"):
                if power.fn is operator.pow and not _is_fixed(state.func_ir, power.rhs):
                    power.fn = _power
        return True


def _is_fixed(code: Any, exponent: Any) -> bool:
    """Spot a power like ``x**2``, which Numba turns into quick multiplications."""
    source = ir_utils.guard(ir_utils.get_definition, code, exponent)
    constant = isinstance(source, ir.Const | ir.Global | ir.FreeVar)
    return constant and isinstance(source.value, int) and source.value >= 0


class CheckedPowers(compiler.CompilerBase):  # type: ignore[misc]
    """Numba's usual steps, and the replacement of powers."""

    def define_pipelines(self) -> list[Any]:
        """Return the one list of steps."""
        steps = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        steps.add_pass_after(_ReplacePowers, untyped_passes.InlineClosureLikes)
        steps.finalize()
        return [steps]
