"""What runs inside the marker's kernel, around a student's cells.

Each statement is guarded, so that one which fails loses only the names that it would
have set. Events go to a file as they happen, and so outlive the kernel.
"""

import ast
import builtins
import itertools
import json
import os
import runpy
import sys
from collections.abc import Callable, Sequence
from typing import Any

import mclib.course
from mclib.course import _exercises, grading
from mclib.course._workbook import _code

NAME = "_mclib_recorder"
UNTRUSTED = " (by a grader that the notebook itself defines)"

_SHELL_MAGICS = ("conda", "mamba", "micromamba", "pip", "sx", "system", "uv")
_SCRIPT_MAGICS = ("bash", "cmd", "script", "sh", "sx", "system", "!")
_MOST_PROMPTS = 100


def load_private(files: Sequence[str]) -> list[str]:
    """Run a lecturer's files of graders, and return the labels that they grade.

    Such a grader takes the place of the book's for the same label.
    """
    _exercises.load_graders()
    public = dict(grading.GRADERS)
    grading.GRADERS.clear()
    try:
        for file in files:
            runpy.run_path(file, run_name="private_graders")
        return list(grading.GRADERS)
    finally:
        grading.GRADERS.update(public | grading.GRADERS)


class Recorder(ast.NodeTransformer):
    """Stands in for `check`, and for whatever needs a person or a network."""

    def __init__(
        self, shell: Any, log: str, graders: list[str], timeout: float
    ) -> None:
        self.shell, self.log, self.timeout = shell, log, timeout
        self.begin(None, replaying=False)
        self.awaiting_cell = False
        load_private(graders)
        self.trusted = {label: dict(rules) for label, rules in grading.GRADERS.items()}
        setattr(builtins, NAME, self)
        shell.ast_transformers.append(self)
        shell.events.register("post_run_cell", self._note_uncaught)
        self._stand_in()
        self._record(ready=True)

    def begin(self, fatal_line: int | None, replaying: bool) -> None:
        """Get ready for a cell, which is to stop short of `fatal_line`."""
        self.fatal_line, self.replaying = fatal_line, replaying
        self.awaiting_cell = True
        self.prompts = itertools.count()
        if sys.stdout is not sys.stderr:
            sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115

    def check(self, label: Any, answer: Any, *_args: Any, **_options: Any) -> None:
        """Grade an answer, and record the verdict."""
        if self.replaying:
            return
        label = str(label)
        if label in self.trusted:
            grading.GRADERS[label] = dict(self.trusted[label])
        try:
            outcome, reason = _exercises.grade(label, answer, self.timeout)
        except ValueError as error:
            self._record(label=label, outcome="error", reason=str(error))
            return
        if label not in self.trusted:
            reason += UNTRUSTED
        self._record(label=label, outcome=outcome, reason=reason)

    def reach(self, line: int) -> None:
        """Record the statement about to run, in case it is the kernel's last."""
        self._record(line=line)

    def fail(self, line: int, names: list[str], labels: list[str]) -> None:
        """Record the exception being handled, and forget what it left half made."""
        error = sys.exception()
        self.forget(names)
        self._record(
            error=_describe(error),
            at=line,
            labels=labels,
            names=names,
            missing=error.name if isinstance(error, NameError) else None,
        )

    def forget(self, names: list[str]) -> None:
        """Remove names, so that no stale value passes for an answer."""
        for name in names:
            self.shell.user_ns.pop(name, None)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Send ``check("label", ...)`` here, whatever `check` has come to mean."""
        self.generic_visit(node)
        if _code.label_of(node):
            node.func = ast.Attribute(ast.Name(NAME, ast.Load()), "check", ast.Load())
        return node

    def visit_Module(self, node: ast.Module) -> ast.AST:
        """Guard the statements of a cell, but not of the magics inside it."""
        if not self.awaiting_cell:
            return self.generic_visit(node)
        self.awaiting_cell = False
        return ast.Module([new for old in node.body for new in self._guard(old)], [])

    def _guard(self, node: ast.stmt) -> list[ast.stmt]:
        names, line = sorted(_code.bound_by(node)), node.lineno
        labels = list(filter(None, map(_code.label_of, ast.walk(node))))
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = []
        if self.fatal_line is not None and line >= self.fatal_line:
            return ast.parse(f"{NAME}.forget({names})").body
        node = self.visit(node)
        if isinstance(node, ast.Raise) or getattr(node, "module", "") == "__future__":
            return [node]
        reach, guard = ast.parse(
            f"{NAME}.reach({line})\n"
            f"try: pass\nexcept Exception: {NAME}.fail({line}, {names}, {labels})"
        ).body
        assert isinstance(guard, ast.Try)
        guard.body = [node]
        return [reach, guard]

    def _note_uncaught(self, result: Any) -> None:
        if error := result and (result.error_before_exec or result.error_in_exec):
            self._record(stopped=_describe(error))

    def _record(self, **event: Any) -> None:
        with open(self.log, "a", encoding="utf-8") as file:
            file.write(json.dumps(event) + "\n")

    def _stand_in(self) -> None:
        shell, register = self.shell, grading.grader

        def grader(label: str, **options: Any) -> Callable[[Any], Any]:
            return (
                (lambda f: f) if label in self.trusted else register(label, **options)
            )

        replacements: list[tuple[object, dict[str, Any]]] = [
            (mclib.course, {"check": self.check, "explore": _ignore, "show": _close}),
            (mclib.course, {"progress": _ignore}),
            (grading, {"grader": grader}),
            (shell, {"system": _ignore, "getoutput": _ignore}),
            (shell.display_pub, {"publish": _ignore}),
            (shell.kernel, {"raw_input": self._prompt, "getpass": self._prompt}),
        ]
        for owner, attributes in replacements:
            vars(owner).update(attributes)
        shell.user_ns.update(exit=sys.exit, quit=sys.exit)
        for kind, names in (("line", _SHELL_MAGICS), ("cell", _SCRIPT_MAGICS)):
            for name in names:
                shell.register_magic_function(_ignore, kind, name)

    def _prompt(self, *_args: Any, **_options: Any) -> str:
        if next(self.prompts) >= _MOST_PROMPTS:
            raise EOFError("nobody is here to answer input()")
        return ""


def _describe(error: BaseException | None) -> str:
    text = str(error)
    if isinstance(error, SyntaxError):  # its own text names a temporary file
        text = f"{error.msg} (line {error.lineno})"
    return f"{type(error).__name__}: {text}"[:300].removesuffix(": ")


def _ignore(*_args: Any, **_options: Any) -> None:
    """Do nothing."""


def _close(*_args: Any, **_options: Any) -> None:
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
