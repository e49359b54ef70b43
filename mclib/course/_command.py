"""The ``mclib`` command: make a workbook, show its progress, mark a class."""

import argparse
import glob
import io
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from mclib.course._marking._progress import progress
from mclib.course._workbook import _files, _update
from mclib.course._workbook._book import Book
from mclib.course._workbook._launch import launch

_FOLDER = "the workbook (default: the current folder if it is one, or else ./workbook)"
_START = """Make a folder of notebooks that are yours, and open it in JupyterLab. Run it
again to come back, or after upgrading mclib: it brings in new text and exercises, and
keeps everything that you wrote."""
_GRADE = """Run each notebook in a kernel and a scratch folder of its own, grade every
check("label", answer) afresh, print a summary and write a CSV. This runs other people's
code with your rights, and it is not a sandbox: use a container, a virtual machine or a
spare account."""
_LIMITS = """Limits: 50 MB for a notebook and 2 GB of memory for its kernel; 2,000 MB
unpacked and 50,000 entries for a zip; 200 MB for a zip inside a zip, three deep."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console has ✓
    try:
        return int(options.run(options))
    except ModuleNotFoundError as error:
        fault = (
            f"this needs {error.name}, which comes with the book extra. Install mclib "
            'again with [book] after its path or name, as in: pip install ".[book]"'
        )
    except (OSError, ValueError) as error:
        fault = str(error)
    except KeyboardInterrupt:
        return 130
    print(f"mclib: {fault}", file=sys.stderr)
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "mclib", description="Do and mark the exercises of Monte Carlo Methods."
    )
    commands = parser.add_subparsers(required=True, metavar="{start,progress,grade}")

    start = commands.add_parser(
        "start", help="make or update a workbook, and open it", description=_START
    )
    start.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help=_FOLDER)
    start.add_argument(
        "--no-launch", action="store_true", help="do not open JupyterLab"
    )
    start.add_argument(
        "--no-solutions", action="store_true", help="leave out the worked solutions"
    )
    start.set_defaults(run=_start)

    about = "show what is right, wrong and untried"
    show = commands.add_parser("progress", help=about, description=about)
    show.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help=_FOLDER)
    show.set_defaults(run=_progress)

    grade = commands.add_parser(
        "grade",
        help="mark notebooks by running them (not a sandbox)",
        description=_GRADE,
        epilog=_LIMITS,
    )
    grade.add_argument(
        "paths", nargs="+", metavar="PATH", help="a notebook, folder or zip"
    )
    grade.add_argument(
        "--csv",
        type=Path,
        metavar="FILE",
        help="where to write the marks (default: marks.csv, or marks-2.csv if taken)",
    )
    grade.add_argument(
        "--timeout",
        type=_seconds,
        default=60.0,
        metavar="SECONDS",
        help="the time limit for each cell (default: 60)",
    )
    grade.add_argument(
        "--graders",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a Python file of your own graders; may be repeated",
    )
    grade.set_defaults(run=_grade)
    return parser


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a positive number, got {text!r}")


def _start(options: argparse.Namespace) -> int:
    folder = (options.folder or _update.default_folder()).expanduser()
    report = _update.update(folder, Book(), solutions=not options.no_solutions)
    counts = {"new": report.created, "brought up to date": report.upgraded}
    changes = ", ".join(f"{n} {what}" for what, n in counts.items() if n)
    for line in report.remarks:
        print(line)
    print(f"Your workbook is {folder.resolve()} (notebooks: {changes or 'no change'}).")
    for line in report.failures:
        print(f"mclib: {line}", file=sys.stderr)
    if options.no_launch:
        return bool(report.failures)
    print("Opening JupyterLab. To stop it, choose File > Shut Down or press Ctrl-C.")
    return launch(folder)


def _progress(options: argparse.Namespace) -> int:
    progress(options.folder and options.folder.expanduser())
    return 0


def _grade(options: argparse.Namespace) -> int:
    # Imported here, so that the help needs none of Jupyter.
    from mclib.course._marking import _kernel, _marks, _report, _submissions

    paths = [path for text in options.paths for path in _expand(text)]
    destination = options.csv or _files.unused(Path("marks.csv"))
    _require_writable(destination, paths)
    graders = tuple(str(file.resolve(strict=True)) for file in options.graders)
    settings = _kernel.Settings(options.timeout, graders)
    marker = _marks.Marker(Book(), settings, _private_labels(graders))
    batch = _submissions.Batch(paths)
    if not batch.submissions:
        raise ValueError(f"there is no notebook in {', '.join(options.paths)}")
    counter = iter(range(1, len(batch.submissions) + 1))

    def announce(marks: list[_marks.Mark]) -> None:
        place = f"[{next(counter)}/{len(batch.submissions)}]"
        name = _report.one_line(marks[0].file)
        print(f"{place} {name}: {_report.tally(marks)}", file=sys.stderr, flush=True)

    marks = marker.mark_all(batch.submissions, announce)
    try:
        _files.write(destination, _report.as_csv(marks))
    except PermissionError:  # on Windows, while a spreadsheet has it open
        destination = _files.unused(destination)
        _files.write(destination, _report.as_csv(marks))
    print(f"\n{_report.summary(marks, batch.passed_over)}\n")
    print(f"The marks and their reasons are in {destination}")
    return 130 if settings.cancelled.is_set() else 0


def _expand(text: str) -> list[Path]:
    """Find a path, or the matches of a pattern that the shell left alone."""
    found = [text] if os.path.exists(text) else sorted(glob.glob(text))
    if not found:
        raise ValueError(f"there is no file or folder {text}")
    return [Path(name) for name in found]


def _require_writable(destination: Path, inputs: list[Path]) -> None:
    """Fail before the marking and not after it, and never write over a submission."""
    is_input = destination.resolve() in {path.resolve() for path in inputs}
    if is_input or destination.suffix.lower() in (".ipynb", ".zip", ".py"):
        raise ValueError(
            f"--csv names the file to write, and must not be {destination}"
        )
    if destination.is_dir() or not os.access(destination.parent, os.W_OK):
        raise ValueError(
            f"--csv must be a file in a writable folder, got {destination}"
        )


def _private_labels(files: Sequence[str]) -> list[str]:
    from mclib.course._marking._recorder import load_private

    if not files:
        return []
    try:
        labels = load_private(files)
    except Exception as error:
        raise ValueError(f"--graders raised {type(error).__name__}: {error}") from None
    if not labels:
        raise ValueError(f"no function in {', '.join(files)} is marked @grader(...)")
    return labels
