"""Run an exercise's grader on a reader's answer, and say what came of it."""

import difflib
import dis
import functools
import importlib
import inspect
import warnings
from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from mclib.course._start import named_generator
from mclib.course.grading import GRADERS, Grader, WrongAnswer, describe

_PACKAGE = "mclib.course.graders"


class Grade(NamedTuple):
    """The outcome of grading, and the reason for it."""

    outcome: Literal["right", "wrong", "blank"]
    reason: str


def check(label: str, answer: Any, *, strict: bool = False) -> None:
    """Grade an answer to one of the book's exercises, and print the result.

    Parameters
    ----------
    label : str
        The exercise's label, as its starter cell gives it.
    answer : object
        A number or a function, or a dict of them for an exercise in several parts.
    strict : bool
        Raise `AssertionError` unless the answer is right, as the solutions do.

    Examples
    --------
    >>> from mclib.course import check
    >>> check("ex-geometric-sampling", ...)
    ○ ex-geometric-sampling: not attempted yet
    """
    outcome, reason = grade(label, answer)
    if strict and outcome != "right":
        raise AssertionError(f"{label}: {reason}")
    mark = {"right": "✓", "wrong": "✗", "blank": "○"}[outcome]
    print(f"{mark} {label}: {reason}")


def grade(label: str, answer: Any) -> Grade:
    """Grade an answer; no fault of the answer's makes this raise."""
    judge, rng = find_grader(label), named_generator(label)
    parts = answer if isinstance(answer, Mapping) else {"": answer}
    blank = [str(name) for name, part in parts.items() if _is_blank(part)]
    if len(blank) == len(parts):
        return Grade("blank", "not attempted yet")
    unfinished = f"not attempted yet: {', '.join(blank)}" if blank else ""
    calls = _CallLog()
    watched = _Parts(
        (name, _Blank() if _is_blank(part) else calls.watch(part))
        for name, part in parts.items()
    )
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            judge(watched if isinstance(answer, Mapping) else watched[""], rng)
    except NotImplementedError:
        return Grade("blank", unfinished or "not attempted yet")
    except WrongAnswer as fault:
        return Grade("wrong", f"{fault} ({unfinished})" if blank else str(fault))
    except Exception as error:
        if blank and calls.error is not error:
            return Grade("blank", unfinished)
        return Grade("wrong", calls.explain(error, answer))
    return Grade("blank", unfinished) if blank else Grade("right", "correct")


def find_grader(label: str) -> Grader:
    """Return the grader of `label`, importing as few chapters' graders as possible."""
    if not isinstance(label, str):
        raise TypeError(f"label must be a string such as 'ex-name', got {label!r}")
    if label not in GRADERS:
        load_graders(mentioning=f'"{label}"')
    if label not in GRADERS:
        load_graders()
    if label not in GRADERS:
        near = difflib.get_close_matches(label, GRADERS, n=1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"no exercise has the label {label!r}{hint}")
    return GRADERS[label]


def load_graders(mentioning: str = "") -> None:
    """Import each module of graders whose source contains `mentioning`."""
    for file in resources.files(_PACKAGE).iterdir():
        is_chapter = file.name.startswith("chapter") and file.name.endswith(".py")
        if is_chapter and mentioning in file.read_text(encoding="utf-8"):
            importlib.import_module(f"{_PACKAGE}.{file.name.removesuffix('.py')}")


def _is_blank(part: Any) -> bool:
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


class _CallLog:
    """Remembers the last call to the reader's code, to explain a crash."""

    def __init__(self) -> None:
        self.call: tuple[str, tuple[Any, ...], dict[str, Any]] | None = None
        self.result: Any = None
        self.error: Exception | None = None

    def watch(self, part: Any) -> Any:
        return self._watched(part) if inspect.isfunction(part) else part

    def _watched(self, function: Callable[..., Any]) -> Callable[..., Any]:
        name = function.__name__.replace("<lambda>", "your function")

        @functools.wraps(function)
        def watched(*args: Any, **kwargs: Any) -> Any:
            try:
                self.result = result = function(*args, **kwargs)
            except Exception as error:
                self.error = error
                raise
            finally:
                self.call = (name, args, kwargs)
            if result is ...:
                raise NotImplementedError
            return result

        return watched

    def explain(self, error: Exception, answer: Any) -> str:
        problem = f"{type(error).__name__}: {error}"
        if self.call is None:
            return (
                f"your answer, {describe(answer)}, is not of the form that the "
                f"starter cell shows ({problem})"
            )
        name, args, kwargs = self.call
        shown = [
            *map(describe, args),
            *(f"{k}={describe(v)}" for k, v in kwargs.items()),
        ]
        call = f"{name}({', '.join(shown)})"
        if error is self.error:
            return f"{call} raised {problem}"
        if self.result is None:
            return f"{call} returned None: is a return statement missing?"
        return (
            f"the check could not use your answer ({problem}); its last call, {call}, "
            f"returned {describe(self.result)}"
        )
