"""A chapter in a real JupyterLab, worked as a reader would work it."""

import shutil

import pytest

from tests.book.browsing import visit
from tests.book.lab import jupyterlab, run_all
from tests.book.sources import CHAPTERS, ROOT, cells, prose, solutions_of

pytestmark = pytest.mark.browser

CHAPTER = CHAPTERS[0]


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    """The chapter, after Run All with its starters untouched."""
    folder = tmp_path_factory.mktemp("lab")
    shutil.copytree(ROOT / "book", folder / "book")
    with jupyterlab(folder) as (base, token):
        path, tall = f"lab/tree/{CHAPTER}.ipynb", {"width": 1200, "height": 1200}
        with visit(browser, base, f"{path}?token={token}", viewport=tall) as (page, _):
            run_all(page)
            yield page


def test_boxes_and_maths_render(page):
    shown = "\n".join(page.locator(".jp-MarkdownCell .myst").all_inner_texts())
    boxes = page.locator(".jp-MarkdownCell .myst .myst-proof, .myst .myst-exercise")
    source = prose(CHAPTER)
    assert boxes.count() == source.count(":{prf:") + source.count(":{exercise}") > 0
    assert page.locator(".jp-MarkdownCell .katex").count() > 0
    assert page.locator(".jp-MarkdownCell .katex-error").count() == 0
    assert ":::" not in shown
    assert "$" not in shown


def test_run_all_succeeds(page):
    prompts = page.locator(".jp-CodeCell .jp-InputPrompt").all_text_contents()
    assert f"[{len(cells(CHAPTER, 'code'))}]:" in prompts
    assert (
        page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    )
    outputs = "\n".join(page.locator(".jp-OutputArea").all_text_contents())
    assert outputs.count("not attempted yet") == prose(CHAPTER).count("{exercise}")
    assert page.locator(".jp-OutputArea figure img[alt] + figcaption").count() >= 4


def test_a_slider_redraws_its_plot(page):
    explorer = page.locator(".widget-vbox").first
    before = explorer.locator("img").get_attribute("src")
    explorer.locator(".noUi-handle").first.press("ArrowRight")
    page.wait_for_function(
        "before => document.querySelector('.widget-vbox img').src !== before",
        arg=before,
    )


def test_a_filled_in_exercise_is_graded(page):
    worked = cells(solutions_of(CHAPTER), "code")
    first_check = next(i for i, code in enumerate(worked) if "strict=True" in code)
    answer = "\n".join(worked[: first_check + 1]).replace("strict=True", "strict=False")
    starter = page.locator(".jp-CodeCell", has_text="not attempted yet").first
    index = starter.get_attribute("data-windowed-list-index")
    cell = page.locator(f".jp-CodeCell[data-windowed-list-index='{index}']")
    cell.scroll_into_view_if_needed()
    cell.locator(".cm-content").press("ControlOrMeta+a")
    page.keyboard.insert_text(answer)
    page.keyboard.press("Shift+Enter")
    output = cell.locator(".jp-OutputArea", has_text=": correct")
    assert "✓ ex-" in output.inner_text()


def test_an_exercise_links_to_its_solution(page):
    page.locator(".myst a[href*='solutions/']").first.click()
    page.wait_for_function(
        "path => jupyterapp.shell.currentWidget.context.path === path",
        arg=f"{solutions_of(CHAPTER)}.ipynb",
    )
