"""Run a solutions notebook, and at each `check` hand the grader its mutants."""

import ast
import collections
import contextlib
import inspect
import io
import time
import types
import warnings
import zlib
from collections.abc import Mapping
from typing import NamedTuple
from unittest import mock

import numpy as np

from mclib.course import _exercises, _time_limit
from mclib.course.grading import WHOLE
from tests.mutants import mutations, replay

MOST_PER_FUNCTION = 12
MEMORY = 6 * 2**30  # a changed exponent can ask for any amount


class Outcome(NamedTuple):
    label: str
    mutant: str
    fate: str  # "rejected", "crashed" (and so rejected), "unchanged" or "survived"


def try_within_memory(cells, only):
    """Run `try_solutions` in a worker process, whose memory is capped if it can be."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    return try_solutions(cells, only)


def try_solutions(cells, only=()):
    """Return the outcome of every mutant of the answers that `cells` check."""
    trees = {f"<cell {i}>": ast.parse(cell) for i, cell in enumerate(cells)}
    outcomes = {}

    def check(label, answer, **_):
        if not only or label in only:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                outcomes[label] = list(Trial(label, answer, trees).outcomes())

    scope = {"__name__": "__main__"}
    with (
        mock.patch("mclib.course.check", check),
        mock.patch("mclib.course.show"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for name, tree in trees.items():
            exec(compile(tree, name, "exec"), scope)
    return [outcome for each in outcomes.values() for outcome in each]


class Trial:
    """One worked answer, and what it does before it is mutated."""

    def __init__(self, label, answer, trees):
        self.label, self.trees = label, trees
        self.parts = dict(answer) if isinstance(answer, Mapping) else {WHOLE: answer}
        calls = {name: [] for name, part in self.parts.items() if callable(part)}
        recorded = {k: replay.recording(self.parts[k], calls[k]) for k in calls}
        began = time.monotonic()
        verdict = _exercises.grade(label, self._answer(recorded), timeout=300)
        assert verdict.outcome == "right", f"{label}: {verdict.reason}"
        self.patience = 2 + 5 * (time.monotonic() - began)
        self.expected = {
            name: list(self._results(self.parts[name], replay.probes(calls[name])))
            for name in calls
        }

    def outcomes(self):
        """Yield the outcome of each mutant, under a name of its own."""
        seen = collections.Counter()
        for mutant, fate in [*self._of_outputs(), *self._of_code()]:
            seen[mutant] += 1
            suffix = f" #{seen[mutant]}" if seen[mutant] > 1 else ""
            yield Outcome(self.label, mutant + suffix, fate)

    def _of_outputs(self):
        for name, part in self.parts.items():
            for change, mutant, effects in mutations.output_mutants(part):
                fate = self._rejection({name: mutant})
                fate = fate or ("survived" if any(effects) else "unchanged")
                yield f"{name or 'the answer'}: {change}", fate

    def _of_code(self):
        users = collections.defaultdict(dict)
        for name, part in self.parts.items():
            for function in self._reachable(part, []):
                users[function][name] = part
        for function, parts in users.items():
            found = list(mutations.code_mutants(self._source(function)))
            # A fixed sample, which does not shift when another line is edited.
            found.sort(key=lambda mutant: zlib.crc32(mutant[0].encode()))
            for change, tree in found[:MOST_PER_FUNCTION]:
                original, function.__code__ = function.__code__, _code_of(tree)
                try:
                    fate = self._rejection(parts) or self._survival(parts)
                    yield f"{function.__name__}: {change}", fate
                finally:
                    function.__code__ = original

    def _rejection(self, changed):
        answer = self._answer(changed)
        rules = _exercises.find_rules(self.label)
        for part in [name for name in rules if name in (WHOLE, *changed)]:
            verdict = _exercises.grade_part(self.label, part, answer, self.patience)
            if verdict.outcome != "right":
                crashed = any(s in verdict.reason for s in (") raised ", "too slow"))
                return "crashed" if crashed else "rejected"
        return None

    def _survival(self, parts):
        unchanged = all(self._unchanged(*item) for item in parts.items())
        return "unchanged" if unchanged else "survived"

    def _unchanged(self, name, part):
        calls = [call for call, _ in self.expected[name]]
        found = [result for _, result in self._results(part, calls)]
        before = [result for _, result in self.expected[name]]
        return bool(calls) and replay.same(found, before)

    def _results(self, function, calls):
        for call in calls:
            box = []
            work = lambda call=call, box=box: box.append(replay.result(function, call))
            if not _time_limit.finishes(work, self.patience):
                return
            yield call, box[0]

    def _answer(self, changed):
        parts = self.parts | changed
        return parts.get(WHOLE, parts)

    def _reachable(self, thing, found):
        """List the notebook's own functions that `thing` is, or names."""
        if inspect.isfunction(thing) and thing not in found and self._source(thing):
            found.append(thing)
            for node in ast.walk(self._source(thing)):
                if isinstance(node, ast.Name):
                    self._reachable(thing.__globals__.get(node.id), found)
        return found

    def _source(self, function):
        code = function.__code__
        if code.co_filename not in self.trees or code.co_freevars:
            return None
        on_its_line = [
            node
            for node in ast.walk(self.trees[code.co_filename])
            if isinstance(node, ast.FunctionDef | ast.Lambda)
            and node.lineno == code.co_firstlineno
        ]
        if len(on_its_line) > 1:
            on_its_line = [node for node in on_its_line if _code_of(node) == code]
        return next(iter(on_its_line), None)


def _code_of(tree):
    statement = tree if isinstance(tree, ast.FunctionDef) else ast.Expr(tree)
    module = ast.fix_missing_locations(ast.Module([statement], []))
    constants = compile(module, "<mutant>", "exec").co_consts
    return [each for each in constants if isinstance(each, types.CodeType)][-1]
