"""A false claim must fail the tests and the build, shown on a one-page book.

The scratch book uses the real configuration and the Makefile's own commands.
"""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from tests.book.sources import ROOT

pytestmark = pytest.mark.browser

EXPLORER = """
from matplotlib.figure import Figure
from mclib.course import explore, start, verify

def plot(k):
    fig = Figure()
    fig.subplots().plot([0, 1 / k])
    return fig

explore(plot, caption="A line.", alt="A line.", k=[2, 1, {last}])
"""
SOUND = EXPLORER.format(last=3)
PLANTED = {
    "AssertionError": SOUND + "verify.close('22/7 is pi', 22 / 7, 3.14159)",
    "ZeroDivisionError": EXPLORER.format(last=0),
}


def makefile_variable(name):
    text = (ROOT / "Makefile").read_text(encoding="utf-8")
    return re.search(rf"^{name} := (.*)", text, re.MULTILINE)[1].split()


def write_book(folder, code, text="# A page"):
    for name in ("_config.yml", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    for name in ("book/_ext", "book/_static"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    shutil.copy(ROOT / "book/references.bib", folder / "book")
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n", "utf-8")
    page = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_markdown_cell(text), nbformat.v4.new_code_cell(code)],
        metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    )
    nbformat.write(page, folder / "book/page.ipynb")


def run(folder, *arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def nbval(folder):
    return run(folder, "-m", "pytest", *makefile_variable("NBVAL"), "book")


def build(folder, **environment):
    main = "from jupyter_book.cli.main import main; main()"
    return run(folder, "-c", main, *makefile_variable("BUILD")[1:], **environment)


def test_a_sound_page_passes_both_in_either_order(tmp_path):
    write_book(tmp_path, SOUND)
    for step in (nbval, build, nbval):
        result = step(tmp_path)
        assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("step", [nbval, build])
@pytest.mark.parametrize("error", PLANTED)
def test_a_planted_failure_is_caught(tmp_path, error, step):
    write_book(tmp_path, PLANTED[error])
    result = step(tmp_path)
    assert result.returncode != 0
    assert error in result.stdout


def test_warnings_fail_every_build_and_not_just_the_first(tmp_path):
    write_book(tmp_path, "import warnings; warnings.warn('x')", "# A\n\n{ref}`absent`")
    for _ in range(2):
        result = build(tmp_path)
        assert result.returncode != 0
        assert "undefined label" in result.stdout
        assert "stderr was found" in result.stdout


def test_the_cache_lasts_until_the_seed_or_the_library_changes(tmp_path):
    library = tmp_path / "library"
    shutil.copytree(ROOT / "mclib", library / "mclib")
    write_book(tmp_path, "import uuid; print('run', uuid.uuid4().hex)")

    def output(seed):
        result = build(tmp_path, MCLIB_SEED=seed, PYTHONPATH=str(library))
        assert result.returncode == 0, result.stdout
        html = (tmp_path / "_build/html/book/page.html").read_text(encoding="utf-8")
        return re.search(r"run \w{32}", html)[0]

    first = output("1")
    assert output("1") == first
    reseeded = output("2")
    assert reseeded != first
    with (library / "mclib/_result.py").open("a", encoding="utf-8") as file:
        file.write("# changed\n")
    assert output("2") != reseeded
