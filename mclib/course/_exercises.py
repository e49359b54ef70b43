"""Run an exercise's graders on a reader's answer, and say what came of it."""

import difflib
import html
import importlib
import warnings
from collections.abc import Mapping
from importlib import resources
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from mclib.course import _ready_made, _time_limit
from mclib.course._answers import CallLog, is_blank
from mclib.course._figures import publish
from mclib.course._start import named_generator
from mclib.course.grading import GRADERS, WHOLE, Rule, WrongAnswer, describe

TIMEOUT = 30.0
_PACKAGE = "mclib.course.graders"
_MARKS = {"right": "✓", "wrong": "✗", "blank": "○"}
_COLOURS = {"right": "#009E73", "wrong": "#D55E00", "blank": "#888888"}


class Grade(NamedTuple):
    """The outcome of grading, and the reason for it."""

    outcome: Literal["right", "wrong", "blank"]
    reason: str


_RIGHT = Grade("right", "correct")
_UNTRIED = Grade("blank", "not attempted yet")


def check(
    label: str, answer: Any, *, strict: bool = False, timeout: float = TIMEOUT
) -> None:
    """Grade an answer to one of the book's exercises, and show a verdict on each part.

    Parameters
    ----------
    label : str
        The exercise's label, as its starter cell gives it.
    answer : object
        A number or a function, or a dict of them for an exercise in several parts.
    strict : bool
        Raise `AssertionError` unless the answer is right, as the solutions do.
    timeout : float
        Seconds after which a part is stopped, and counts as wrong.

    Examples
    --------
    >>> from mclib.course import check
    >>> check("ex-geometric-sampling", ...)
    ○ ex-geometric-sampling: not attempted yet
    """
    parts = grade_parts(label, answer, timeout)
    overall = _overall(parts)
    if strict and overall.outcome != "right":
        raise AssertionError(f"{label}: {overall.reason}")
    if WHOLE in parts or overall == _UNTRIED:
        parts = {}
    elif overall.outcome != "right":
        right = sum(part.outcome == "right" for part in parts.values())
        overall = Grade(overall.outcome, f"{right} of {len(parts)} parts right")
    lines = [(label, overall), *parts.items()]
    publish({"text/plain": _text(lines), "text/html": _html(lines)})


def grade(label: str, answer: Any, timeout: float = TIMEOUT) -> Grade:
    """Grade an answer as a whole; no fault of the answer's makes this raise."""
    return _overall(grade_parts(label, answer, timeout))


def grade_parts(label: str, answer: Any, timeout: float = TIMEOUT) -> dict[str, Grade]:
    """Grade each part of an answer by itself."""
    rules = find_rules(label)
    if not (isinstance(timeout, Real) and timeout > 0):
        raise ValueError(f"timeout must be a positive time in seconds, got {timeout!r}")
    given = answer.values() if isinstance(answer, Mapping) else [answer]
    if all(map(is_blank, given)):
        return {WHOLE: _UNTRIED}
    if WHOLE not in rules and not isinstance(answer, Mapping):
        reason = (
            f"your answer, {describe(answer)}, is not of the form that the starter "
            f"cell shows: a dict with the entries {list(rules)}"
        )
        return {WHOLE: Grade("wrong", reason)}
    return {part: grade_part(label, part, answer, timeout) for part in rules}


def grade_part(label: str, part: str, answer: Any, timeout: float) -> Grade:
    """Grade one part, given the whole answer."""
    rule = find_rules(label)[part]
    entries = answer if isinstance(answer, Mapping) else {WHOLE: answer}
    if part != WHOLE and part not in entries:
        return Grade(
            "wrong", f"your dict has no entry {part!r}; it has {list(entries)}"
        )
    own = entries if part == WHOLE else {part: entries[part]}
    if all(map(is_blank, own.values())):
        return _UNTRIED
    blanks = ", ".join(str(name) for name in entries if is_blank(entries[name]))
    waiting = Grade("blank", f"not attempted yet: {blanks}") if blanks else _UNTRIED
    if blanks and part != WHOLE:
        waiting = Grade("blank", f"waits for a part that is still blank ({blanks})")
    calls, rng = CallLog(), named_generator(label + part)

    def judge() -> None:
        for entry in own.values():
            if routine := _ready_made.used(entry, rule.ready_made):
                raise WrongAnswer(
                    f"your answer uses {routine}, but the exercise is to build that "
                    "yourself"
                )
        with np.errstate(all="ignore"):
            rule.judge(calls.watch(answer), rng)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if not _time_limit.finishes(judge, timeout):
                return Grade("wrong", _too_slow(calls.last_call(), timeout))
    except NotImplementedError:
        return waiting
    except WrongAnswer as fault:
        note = f" ({waiting.reason})" if blanks and part == WHOLE else ""
        return Grade("wrong", f"{fault}{note}")
    except (Exception, SystemExit) as error:
        if blanks and part == WHOLE and calls.error is not error:
            return waiting
        return Grade("wrong", calls.explain(error, entries.get(part, answer)))
    return waiting if blanks and part == WHOLE else _RIGHT


def _too_slow(call: str, timeout: float) -> str:
    return (
        f"{call} was too slow: the {timeout:g} s allowed for all the calls together "
        "ran out during it. Can a loop run for ever on these arguments, or would "
        f"arrays do the work faster? To wait longer, pass timeout={4 * timeout:g} to "
        "check"
    )


def _overall(parts: dict[str, Grade]) -> Grade:
    if WHOLE in parts:
        return parts[WHOLE]
    wrong = [f"{name}: {g.reason}" for name, g in parts.items() if g.outcome == "wrong"]
    blank = [name for name, g in parts.items() if g.outcome == "blank"]
    unfinished = f"not attempted yet: {', '.join(blank)}"
    if wrong:
        return Grade("wrong", "; ".join(wrong) + f" ({unfinished})" * bool(blank))
    return Grade("blank", unfinished) if blank else _RIGHT


def _text(lines: list[tuple[str, Grade]]) -> str:
    return "\n  ".join(f"{_MARKS[g.outcome]} {name}: {g.reason}" for name, g in lines)


def _html(lines: list[tuple[str, Grade]]) -> str:
    """Style the verdicts inline, in colours that suit a light or a dark page."""
    rows = "".join(
        f'<div style="padding:0.1em 0 0.1em {2.4 if i else 1.2}em;text-indent:-1.2em">'
        f'<b style="color:{_COLOURS[g.outcome]}">{_MARKS[g.outcome]}</b> '
        f"<b>{html.escape(name)}</b>: {html.escape(g.reason)}</div>"
        for i, (name, g) in enumerate(lines)
    )
    outcome = lines[0][1].outcome
    colour = _COLOURS[outcome]
    return (
        f'<div class="mclib-grade mclib-{outcome}" style="padding:0.4em 0.8em;'
        f'border-left:4px solid {colour};background:{colour}14">{rows}</div>'
    )


def find_rules(label: str) -> dict[str, Rule]:
    """Return the rule of each part of `label`, importing as few graders as possible."""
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
