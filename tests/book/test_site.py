"""The built site, in Chromium with the network cut."""

import pytest

from tests.book.browsing import page_faults, serve, visit
from tests.book.sources import CHAPTERS, PAGES, SITE

pytestmark = pytest.mark.browser


def check_explorer(explorer):
    """Move each slider with the keyboard, and see the label and the picture follow."""
    picture = explorer.locator("img:visible")
    for control in explorer.locator(".mclib-slider").all():
        label, before = control.inner_text(), picture.get_attribute("src")
        control.locator("input").press("End")
        assert control.inner_text() != label
        assert picture.get_attribute("src") != before
        assert control.locator("output").inner_text() in picture.get_attribute("alt")


@pytest.mark.parametrize("name", PAGES)
def test_page(browser, site, name):
    assert (SITE / f"{name}.html").stat().st_size < 3_000_000
    with visit(browser, site, f"{name}.html") as (page, log):
        explorers = page.locator(".mclib-explorer").all()
        for explorer in explorers:
            check_explorer(explorer)
        if name in CHAPTERS:
            number = CHAPTERS.index(name) + 1
            assert explorers
            assert page.locator("article h1").inner_text().startswith(f"{number}. ")
            boxes = page.locator(".admonition .caption-number").all_inner_texts()
            assert boxes and all(f" {number}." in box for box in boxes)
            for box in page.locator("div.proof:not(#proof)").all():
                assert page.locator(f"[id='{box.get_attribute('id')}']").count() == 1
        assert page_faults(page, log) == []


def test_each_kind_of_fault_is_seen(browser, tmp_path):
    (tmp_path / "bad.html").write_text(
        "<p>costs $x$</p><span class='math'>x</span><merror>y</merror>"
        "<img src='absent.png'><div style='width:900px'>wide</div>"
        "<script>undefinedName()</script>",
        encoding="utf-8",
    )
    with (
        serve(tmp_path) as base,
        serve(tmp_path) as other,
        visit(browser, base, "bad.html") as (page, log),
    ):
        page.evaluate("url => fetch(url).catch(() => null)", other)
        found = "\n".join(page_faults(page, log))
    kinds = ["stray markup", "not typeset", "bad maths", "alt text", "sideways"]
    for kind in [*kinds, "script error", "missing file", "remote request"]:
        assert kind in found


def test_the_root_leads_to_the_landing_page(browser, site):
    with visit(browser, site, "index.html") as (page, log):
        page.wait_for_url(f"**/{PAGES[0]}.html")
        assert page.locator(".search-button-field:visible").count() == 1
        assert log == []


def test_search_finds_a_chapter(browser, site):
    with visit(browser, site, "search.html?q=metropolis") as (page, log):
        page.locator("#search-results a[href*='part5/17-']").first.click()
        page.wait_for_url("**/part5/17-*")
        assert log == []


def test_an_exercise_and_its_solution_link_to_each_other(browser, site):
    with visit(browser, site, f"{CHAPTERS[0]}.html") as (page, _):
        exercise = page.locator("div.exercise").first
        label = exercise.get_attribute("id")
        exercise.locator("a[href*='solutions/']").click()
        page.wait_for_url("**/solutions/*")
        page.locator("div.solution:target .admonition-title a").click()
        page.wait_for_url(f"**/{CHAPTERS[0]}.html#{label}")


def test_captions_sit_on_the_page_itself_in_the_dark_theme(browser, site):
    with visit(browser, site, f"{CHAPTERS[0]}.html", color_scheme="dark") as (page, _):
        output = page.locator("html[data-theme='dark'] .output:has(figcaption)").first
        ground = output.evaluate("node => getComputedStyle(node).backgroundColor")
        assert ground == "rgba(0, 0, 0, 0)"
