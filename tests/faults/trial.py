"""Run tests on temporary copies of the project, with a fault and without."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import nbformat

PATIENCE = 900  # seconds for one file; a hang is not a catch
_LEFT_BEHIND = shutil.ignore_patterns(".*", "__pycache__", "_build", "build", "dist")
_IMPORT_ALL = """
import importlib, pathlib, pkgutil, mclib
assert pathlib.Path(mclib.__file__).parents[1].samefile("."), mclib.__file__
for module in pkgutil.iter_modules(mclib.__path__):
    if module.name != "course":
        importlib.import_module("mclib." + module.name)
"""


class Inconclusive(Exception):
    """Something went wrong that says nothing about the tests' power."""


class Catch(NamedTuple):
    file: str
    test: str
    reason: str

    @property
    def by_notebook(self):
        return self.file.endswith(".ipynb")


def _python(root, *arguments):
    # PYTHONPATH outranks an editable install, and kernels inherit it.
    settings = {
        "PYTHONPATH": str(root),
        "OPENBLAS_NUM_THREADS": "1",
        "PYTEST_ADDOPTS": "",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",  # seconds saved on every run
    }
    try:
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=root,
            env=os.environ | settings,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
    except subprocess.TimeoutExpired:
        raise Inconclusive(f"{arguments[-1]} took over {PATIENCE} s") from None


def first_failure(root, file):
    """Return the first cell or test of `file` to fail, or None if none does."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        options = ["-x", f"--junitxml={report}"]
        if file.endswith(".ipynb"):
            options += ["-p", "nbval.plugin", "--nbval-lax", "--nbval-current-env"]
        run = _python(root, "-m", "pytest", *options, file)
        if run.returncode in (0, 5):  # 5: the file has nothing to run
            return None
        if run.returncode == 1 and report.exists():
            for case in ElementTree.parse(report).iterfind(".//testcase[failure]"):
                return Catch(file, case.get("name"), _reason(case.find("failure")))
    output = (run.stdout + run.stderr)[-1000:]
    raise Inconclusive(f"{file} broke outside any test:\n{output}")


def _reason(failure):
    text = re.sub(r"(\x1b|#x1B)\[[\d;]*m", "", failure.text or "")
    raised = re.findall(r"^(?:E +)?(\w*(?:Error|Warning|Failed)\b.*)", text, re.M)
    return raised[-1] if raised else failure.get("message", "").split("\n")[0]


def notebooks(root, fault, likely_only=False):
    """List the notebooks: the fault's chapters, their solutions, then the rest."""
    likely = [
        path
        for folder in ("part*", "solutions")
        for chapter in fault.chapters
        for path in root.glob(f"book/{folder}/{chapter:02}-*.ipynb")
    ]
    rest = [] if likely_only else sorted(root.glob("book/*/*.ipynb"))
    return [str(path.relative_to(root)) for path in dict.fromkeys(likely + rest)]


def unit_tests(root, fault, likely_only=False):
    """List the unit tests, those of the fault's package first, then the doctests."""
    package = Path(fault.file).parent
    likely = sorted((root / "tests" / package).glob("test_*.py"))
    rest = [] if likely_only else sorted(root.glob("tests/**/test_*.py"))
    return [
        str(path.relative_to(root))
        for path in dict.fromkeys([*likely, *rest, root / "mclib"])
        if path.name != "test_faults.py"  # it reads the source, so sees every fault
    ]


class Trial:
    """A sound copy of `project` in `folder`, from which faulty ones are made."""

    def __init__(self, project, folder):
        self.folder, self.sound = folder, folder / "sound"
        shutil.copytree(project, self.sound, ignore=_LEFT_BEHIND)
        self._baseline, self._locks = {}, {}

    def require_kernels_to_use_the_copy(self):
        expected = str(self.sound / "mclib" / "__init__.py")
        cell = nbformat.v4.new_code_cell(
            f"import os, mclib\nassert os.path.samefile(mclib.__file__, {expected!r})"
        )
        probe = self.sound / "book" / "probe.ipynb"
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), probe)
        failure = first_failure(self.sound, str(probe))
        probe.unlink()
        if failure:
            raise Inconclusive(f"kernels do not import the copy: {failure.reason}")

    def catch(self, fault, likely_only=False):
        """Return the first test that fails because of `fault`, or None."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            # No bytecode is copied, so none can stand in for the faulty source.
            root = Path(folder, "faulty")
            shutil.copytree(self.sound, root, ignore=_LEFT_BEHIND)
            source = fault.source(root)
            (root / "mclib" / fault.file).write_text(source, encoding="utf-8")
            if (run := _python(root, "-c", _IMPORT_ALL)).returncode:
                raise Inconclusive(f"the copy does not import:\n{run.stderr[-1000:]}")
            for files in (notebooks, unit_tests):
                for file in files(root, fault, likely_only):
                    if caught := first_failure(root, file):
                        self._require_sound_pass(file)
                        return caught
        return None

    def _require_sound_pass(self, file):
        with self._locks.setdefault(file, threading.Lock()):
            if file not in self._baseline:
                self._baseline[file] = first_failure(self.sound, file)
        if failure := self._baseline[file]:
            raise Inconclusive(f"{file} fails without any fault: {failure.reason}")
