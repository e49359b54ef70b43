"""A reader's answer as a grader sees it: blanks that stop it, and calls it logs."""

import dis
import functools
import inspect
import math
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from mclib.course.grading import WrongAnswer, describe

_NUMPY_NAMES = {"acos": "arccos", "asin": "arcsin", "atan": "arctan", "pow": "power"}


def is_blank(part: Any) -> bool:
    """Recognise ``...``, and a function that only raises `NotImplementedError`."""
    if inspect.isfunction(part):
        code = part.__code__
        returns = any("RETURN" in step.opname for step in dis.get_instructions(code))
        return code.co_names == ("NotImplementedError",) and not returns
    if isinstance(part, list | tuple):
        return any(item is ... for item in part)
    return part is ...


class _Blank:
    """Stands for a part left blank, so that grading goes on until it is needed."""

    def _stop(self, *_args: Any, **_kwargs: Any) -> NoReturn:
        raise NotImplementedError

    __getattribute__ = __call__ = __float__ = __bool__ = __iter__ = _stop
    __eq__ = __hash__ = __repr__ = _stop


class _Parts(dict[Any, Any]):
    def __missing__(self, name: Any) -> NoReturn:
        raise WrongAnswer(f"your dict has no entry {name!r}; it has {list(self)}")


class CallLog:
    """Remembers the last call to the reader's code, to explain a crash or a delay."""

    def __init__(self) -> None:
        self.call: tuple[str, tuple[Any, ...], dict[str, Any]] | None = None
        self.result: Any = None
        self.error: BaseException | None = None

    def watch(self, answer: Any) -> Any:
        """Return the answer with its functions logged and its blanks marked."""
        if isinstance(answer, Mapping):
            return _Parts((name, self._part(part)) for name, part in answer.items())
        return self._part(answer)

    def _part(self, part: Any) -> Any:
        if is_blank(part):
            return _Blank()
        return self._watched(part) if inspect.isfunction(part) else part

    def _watched(self, function: Callable[..., Any]) -> Callable[..., Any]:
        name = function.__name__.replace("<lambda>", "your function")

        @functools.wraps(function)
        def watched(*args: Any, **kwargs: Any) -> Any:
            self.call = (name, args, kwargs)
            try:
                self.result = result = function(*args, **kwargs)
            except BaseException as error:
                self.call, self.error = (name, args, kwargs), error
                raise
            if result is ...:
                raise NotImplementedError
            return result

        return watched

    def last_call(self) -> str:
        """Write out the call that began last."""
        if self.call is None:
            return "your answer"
        name, args, kwargs = self.call
        named = (f"{key}={describe(value)}" for key, value in kwargs.items())
        return f"{name}({', '.join([*map(describe, args), *named])})"

    def explain(self, error: BaseException, answer: Any) -> str:
        """Say what went wrong, and where, when `error` ended the grading."""
        problem = f"{type(error).__name__}: {error}"
        if self.call is None:
            return (
                f"your answer, {describe(answer)}, is not of the form that the "
                f"starter cell shows ({problem})"
            )
        if error is self.error:
            return f"{self.last_call()} raised {problem}{_advice(error)}"
        if self.result is None:
            return f"{self.last_call()} returned None: is a return statement missing?"
        return (
            f"the check could not use your answer ({problem}); its last call, "
            f"{self.last_call()}, returned {describe(self.result)}"
        )


def _advice(error: BaseException) -> str:
    """Translate the errors that beginners meet most."""
    if isinstance(error, TypeError) and "converted to Python scalars" in str(error):
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        names = [name for name in frame.f_code.co_names if name in vars(math)]
        twins = [_NUMPY_NAMES.get(name, name) for name in names]
        better = [f"np.{name}" for name in twins if callable(getattr(np, name, None))]
        use = " and ".join(better) or "a function of NumPy or scipy.special"
        return (
            ". The math module, int and float take one number at a time: on an "
            f"array, use {use}"
        )
    if isinstance(error, ValueError) and "truth value of an array" in str(error):
        return (
            " `if`, `max`, `min`, `and` and `or` take one number at a time: on an "
            "array, use np.where, np.maximum, np.minimum, & and |"
        )
    if type(error) is NameError:
        return ". Is it misspelt, or defined in a cell that you have not run yet?"
    return ""
