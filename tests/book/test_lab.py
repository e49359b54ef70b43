"""The workbook in a real JupyterLab, worked as a reader would work it."""

import contextlib
import csv
import shutil
import subprocess
import sys

import pytest

from tests.book import lab
from tests.book.browsing import visit
from tests.book.sources import CHAPTERS, ROOT, cells, prose
from tests.course.workbook import notebooks
from tests.course.workbook.notebooks import CHAPTER_2, WEIBULL

pytestmark = pytest.mark.browser

SOURCE = CHAPTERS[1]
LABEL = "ex-weibull-inversion"


@contextlib.contextmanager
def welcomed(browser, folder, **variables):
    """Run ``mclib start``, and yield the page that it opens."""
    tall = {"width": 1200, "height": 1200}
    with (
        lab.mclib_start(folder, **variables) as (base, token),
        visit(browser, base, f"?token={token}", viewport=tall) as (page, _),
    ):
        lab.wait_for_notebook(page, "00-welcome.ipynb")
        yield page


def follow(page, address, path):
    lab.shown(page, f"a[href*='{address}']:visible").first.click()
    lab.wait_for_notebook(page, path)


def answer_cell(page):
    cell = lab.shown(page, f".jp-CodeCell:has(.cm-content:has-text('{LABEL}'))")
    index = cell.get_attribute("data-windowed-list-index")
    return lab.shown(page, f".jp-CodeCell[data-windowed-list-index='{index}']")


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    """Chapter 2, after Run All with its starters untouched."""
    with welcomed(browser, tmp_path_factory.mktemp("reader")) as page:
        follow(page, CHAPTER_2, CHAPTER_2)
        lab.run_all(page)
        yield page


def test_boxes_and_maths_render_without_the_myst_extension(page):
    boxes = lab.shown(page, ".jp-RenderedMarkdown blockquote[style]")
    assert boxes.count() == prose(SOURCE).count(":::{") > 0
    ground = boxes.first.evaluate("box => getComputedStyle(box).backgroundColor")
    assert ground != "rgba(0, 0, 0, 0)"
    assert lab.shown(page, ".myst").count() == 0
    lab.shown(page, "blockquote mjx-container").first.wait_for()
    assert lab.shown(page, "mjx-merror").count() == 0
    text = "\n".join(lab.shown(page, ".jp-RenderedMarkdown").all_inner_texts())
    assert [mark for mark in (":::", "$", "**", "<details") if mark in text] == []


def test_hints_and_plotting_code_are_folded(page):
    hints = lab.shown(page, ".jp-RenderedMarkdown details:not([open])")
    assert hints.count() == prose(SOURCE).count(":class: dropdown")
    assert lab.shown(page, ".jp-CodeCell .jp-InputPlaceholder").count() >= 3


def test_run_all_succeeds(page):
    prompts = lab.shown(page, ".jp-CodeCell .jp-InputPrompt").all_text_contents()
    assert f"[{len(cells(SOURCE, 'code'))}]:" in prompts
    errors = "[data-mime-type='application/vnd.jupyter.stderr']"
    assert lab.shown(page, errors).count() == 0
    assert lab.shown(page, ".mclib-blank").count() == prose(SOURCE).count("{exercise}")
    assert lab.shown(page, ".jp-OutputArea figure img[alt] + figcaption").count() >= 3


def test_a_slider_redraws_its_plot(page):
    explorer = lab.shown(page, ".widget-vbox").first
    before = explorer.locator("img").get_attribute("src")
    explorer.locator(".noUi-handle").first.press("ArrowRight")
    page.wait_for_function(
        "before => document.querySelector('.widget-vbox img').src !== before",
        arg=before,
    )


def test_a_solution_opens_alone_and_leads_back_to_its_exercise(page):
    path = "solutions/weibull-inversion.ipynb"
    follow(page, path, path)
    lab.shown(page, "h1:has-text('Solution to Exercise 2.')").wait_for()
    assert lab.shown(page, "blockquote strong:text-is('Solution')").count() == 1
    follow(page, CHAPTER_2, CHAPTER_2)
    page.wait_for_function(
        "id => jupyterapp.shell.currentWidget.content.activeCell.model.id === id",
        arg=LABEL,
    )


def newer_release(folder):
    """Copy the project, with new words and a new exercise in chapter 2."""
    for name in ("mclib", "book"):
        shutil.copytree(ROOT / name, folder / name)
    path = folder / f"{SOURCE}.ipynb"
    content = notebooks.load(path)
    content["cells"][0]["source"] += "\n\nA sentence of the newer release."
    content["cells"] += notebooks.exercise("newer")
    notebooks.save(path, content)
    return str(folder)


def test_from_start_through_an_upgrade_to_a_csv_that_says_right(browser, tmp_path):
    with welcomed(browser, tmp_path) as page:
        follow(page, CHAPTER_2, CHAPTER_2)
        lab.run_all(page)
        cell = answer_cell(page)
        lab.type_into(page, cell, WEIBULL.replace("(1 / k)", "k"))
        assert "✗" in cell.locator(".mclib-wrong").inner_text()
        lab.type_into(page, cell, WEIBULL)
        assert "correct" in cell.locator(".mclib-right").inner_text()
        lab.save(page)

    with welcomed(
        browser, tmp_path, PYTHONPATH=newer_release(tmp_path / "new")
    ) as page:
        lab.run_all(page)
        assert "1 right" in lab.shown(page, ".jp-OutputArea").inner_text()
        follow(page, LABEL, CHAPTER_2)
        for text in ("A sentence of the newer release.", "The newer (core"):
            lab.shown(page, f".jp-MarkdownCell:has-text('{text}')").wait_for()
        assert "(1 / k)" in answer_cell(page).inner_text()

    command = [sys.executable, "-m", "mclib", "grade", "workbook", "--csv", "marks.csv"]
    subprocess.run(command, cwd=tmp_path, check=True)
    with (tmp_path / "marks.csv").open(encoding="utf-8-sig", newline="") as file:
        tried = [row for row in csv.DictReader(file) if row["outcome"] != "blank"]
    assert [(row["exercise"], row["outcome"]) for row in tried] == [(LABEL, "right")]
