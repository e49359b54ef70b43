"""Install the project as a user would, into clean environments outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import venv
import zipfile

import pytest

from tests.book.sources import CHAPTERS, ROOT, solutions_of

pytestmark = pytest.mark.packaging


def run(folder, *command):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    result = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8"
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
    caches = shutil.ignore_patterns("__pycache__")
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


def test_the_wheel_holds_the_typed_library_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    shipped = [*ROOT.glob("mclib/**/*.py"), *ROOT.glob("mclib/course/datasets/*.csv")]
    sources = {path.relative_to(ROOT).as_posix() for path in shipped}
    assert packed == sources | {"mclib/py.typed"}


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


def test_a_downloaded_chapter_runs_with_the_book_extra(wheel, tmp_path):
    python = install(tmp_path, f"{wheel}[book]")
    execute = (
        "import nbclient, nbformat, sys;"
        "page = nbclient.execute(nbformat.read('page.ipynb', 4));"
        "print(nbformat.writes(page))"
    )
    for page, mark in [
        (CHAPTERS[0], "mclib-explorer"),
        (solutions_of(CHAPTERS[0]), ": correct"),
    ]:
        shutil.copy(ROOT / f"{page}.ipynb", tmp_path / "page.ipynb")
        assert mark in run(tmp_path, python, "-X", "utf8", "-c", execute)
