"""Install the project as a user would, into clean environments outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import venv
import zipfile

import pytest

from mclib.course._workbook import _files, _pages
from mclib.course._workbook._book import Book
from tests.book.sources import ROOT

pytestmark = pytest.mark.packaging

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(folder, *command):
    result = subprocess.run(
        command, cwd=folder, env=CLEAN, capture_output=True, encoding="utf-8"
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install(folder, requirement):
    """Return the Python of a new environment that holds only `requirement`."""
    venv.create(folder / "env")
    python = (
        folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    )
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(folder, *pip, "install", "--no-compile", requirement)
    return python


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the files as they now are, committed or not."""
    folder = tmp_path_factory.mktemp("clone")
    caches = shutil.ignore_patterns("__pycache__", ".*")
    for name in ("mclib", "book", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=caches)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(folder, *git, "init")
    run(folder, *git, "add", ".")
    run(folder, *git, "commit", "--no-gpg-sign", "--message", "A snapshot")
    return folder


@pytest.fixture(scope="module")
def wheel(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(folder, sys.executable, "-m", "build", "--outdir", folder, clone)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_library_and_the_book_and_nothing_else(wheel, clone):
    """The wheel was built from the sdist, which therefore holds them too."""
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    library = run(clone, "git", "ls-files", "mclib").split()
    book = run(clone, "git", "ls-files", "book/*.ipynb", "book/*.bib").split()
    book += run(clone, "git", "ls-files", "book/reference/*.md").split()
    assert packed == {*library, *(f"mclib/course/_{name}" for name in book)}
    assert "mclib/py.typed" in packed


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readme_example_runs_on_numpy_and_scipy_alone(
    source, wheel, clone, tmp_path
):
    python = install(tmp_path, wheel if source == "wheel" else f"git+{clone.as_uri()}")
    listing = (
        "import importlib.metadata as m; print(*(d.name for d in m.distributions()))"
    )
    assert set(run(tmp_path, python, "-c", listing).split()) == {
        "mclib",
        "numpy",
        "scipy",
    }
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    assert "±" in run(tmp_path, python, "-X", "utf8", "-W", "error", "-c", example)
    command = [python, "-m", "mclib", "start"]
    refusal = subprocess.run(command, cwd=tmp_path, env=CLEAN, capture_output=True)
    assert refusal.returncode == 2 and b"the book extra" in refusal.stderr


@pytest.fixture(scope="module")
def reader(wheel, tmp_path_factory):
    """The Python of an environment with the book extra."""
    return install(tmp_path_factory.mktemp("reader"), f"{wheel}[book]")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_workbook_is_made_and_marked_with_no_checkout(
    source, reader, wheel, clone, tmp_path
):
    pip = [sys.executable, "-m", "pip", "--python", reader]
    # An older pip refuses a named requirement whose address has no host.
    repository = clone.as_uri().replace("file://", "git+file://localhost")
    origin = wheel.as_uri() if source == "wheel" else repository
    run(tmp_path, *pip, "uninstall", "--yes", "mclib")
    run(tmp_path, *pip, "install", "--no-compile", f"mclib[book] @ {origin}")
    mclib, folder = reader.with_name("mclib"), tmp_path / "workbook"
    run(tmp_path, mclib, "start", "--no-launch")
    made = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*.ipynb")}
    assert {name: path.read_bytes() for name, path in made.items()} == {
        name: _files.serialise(notebook)
        for name, notebook in _pages.notebooks(Book()).items()
    }
    run(tmp_path, mclib, "grade", made["solutions/weibull-inversion.ipynb"])
    assert ",right,correct" in (tmp_path / "marks.csv").read_text(encoding="utf-8")


def test_a_downloaded_chapter_runs_with_the_book_extra(reader, tmp_path):
    book = Book()
    chapter = _pages.notebooks(book)[book.chapters[0].path]
    (tmp_path / "page.ipynb").write_bytes(_files.serialise(chapter))
    execute = (
        "import nbclient, nbformat, sys;"
        "page = nbclient.execute(nbformat.read('page.ipynb', 4));"
        "print(nbformat.writes(page))"
    )
    assert "mclib-explorer" in run(tmp_path, reader, "-X", "utf8", "-c", execute)
