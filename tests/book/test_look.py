"""The site's own features: the landing page, links to the library, and legibility."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup

from tests.book.browsing import PHONE, settle, visit
from tests.book.sources import CHAPTERS, PAGES, SITE, SOLUTIONS

pytestmark = pytest.mark.browser

EXAMPLE = CHAPTERS[1]


def parsed(name):
    page = (SITE / f"{name}.html").read_text(encoding="utf-8")
    return BeautifulSoup(page, "html.parser")


def test_the_landing_page_estimates_pi_and_has_two_doors(browser, site):
    with visit(browser, site, f"{PAGES[0]}.html") as (page, log):
        reading, button = page.locator(".darts p"), page.locator(".darts button")
        first = reading.inner_text()
        page.wait_for_function(
            "first => document.querySelector('.darts p').innerText != first", arg=first
        )
        button.filter(has_text="Throw again").wait_for()
        value, error = map(float, re.findall(r"\d\.\d+", reading.inner_text()))
        assert error == pytest.approx(0.0116, abs=0.001)  # of 20,000 darts
        assert abs(value - 3.14159) < 6 * error
        doors = page.locator(".doors a")
        assert doors.all_inner_texts() == ["Read the book", "Do the exercises"]
        assert doors.last.bounding_box()["y"] < page.viewport_size["height"]
        assert log == []


def test_no_page_says_that_an_exercise_is_untried():
    for name in CHAPTERS:
        article = parsed(name).article
        assert not article.select(".mclib-blank")
        assert article.select("ul.passed li")
        assert not any("✓" in out.text for out in article.select(".output pre"))


def test_a_long_run_of_checks_under_a_folded_cell_is_folded_too(browser, site):
    with visit(browser, site, f"{CHAPTERS[6]}.html") as (page, _):
        fold = page.locator("details.checks").first
        assert fold.locator("li:visible").count() == 0
        fold.locator("summary").click()
        shown = fold.locator("li:visible").count()
        assert fold.locator("summary").inner_text() == f"{shown} checks passed"


def test_every_link_to_an_entry_has_its_anchor():
    anchors = {
        f"{name.removeprefix('book')}.html#{node['id']}"
        for name in PAGES
        if "/library/" in name
        for node in parsed(name).select("[id]")
    }
    for name in CHAPTERS:
        links = {a["href"].removeprefix("..") for a in parsed(name).select("a.entry")}
        assert links and links <= anchors


def test_a_name_leads_to_its_entry_its_source_and_back(browser, site):
    name = "mclib.sampling.rejection"
    with visit(browser, site, f"{EXAMPLE}.html") as (page, _):
        page.locator(f"pre a[href$='#{name}']:visible").first.click()
        page.wait_for_url(f"**/library/sampling.html#{name}")
        entry = page.locator(f"dl:has(> dt[id='{name}'])")
        assert entry.locator("a[href$='#chapter-2']").count() == 1
        entry.locator(".viewcode-link").click()
        assert "def rejection(" in page.locator(".viewcode-block:target").inner_text()


def test_every_library_call_in_a_chapter_is_linked():
    for name in CHAPTERS:
        for block in parsed(name).select(".cell_input pre"):
            for known in block.select("a.entry, .c1, .s1, .s2, .sd, .nn"):
                known.decompose()
            packages = "mclib|finance|mcmc|qmc|sampling|smc|verify"
            assert not re.findall(rf"(?<![.\w])(?:{packages})\.\w+\(", block.text), name


def test_an_old_address_in_the_reference_is_forwarded(browser, site):
    with visit(browser, site, "book/reference/api.html#mclib.Estimate.ci") as (page, _):
        page.wait_for_url("**/library/estimates.html#mclib.Estimate.ci")


@pytest.mark.parametrize("name", [CHAPTERS[-1], SOLUTIONS[-1]])
def test_the_sidebar_shows_the_current_page(browser, site, name):
    with visit(browser, site, f"{name}.html") as (page, _):
        settle(page)
        links = page.locator(".bd-sidebar-primary a[href*='solutions/']:visible")
        assert links.count() == 0
        box = page.locator(".bd-sidebar-primary li.current").bounding_box()
        assert 0 < box["y"] < page.viewport_size["height"]


def test_panels_stack_on_a_phone_and_follow_their_slider(browser, site):
    with visit(browser, site, f"{EXAMPLE}.html", viewport=PHONE) as (page, _):
        explorer = page.locator(".mclib-explorer:has(.panels)").first
        crops = explorer.locator(".panels div:visible")
        upper, lower = (crop.bounding_box() for crop in crops.all())
        assert upper["y"] + upper["height"] <= lower["y"] + 1
        before = crops.first.locator("img").get_attribute("src")
        explorer.locator("input").first.press("End")
        assert crops.first.locator("img").get_attribute("src") != before


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize(
    "name",
    [
        *PAGES[:2],
        EXAMPLE,
        SOLUTIONS[1],
        "book/library/qmc",
        "book/reference/bibliography",
    ],
)
def test_axe_finds_nothing_serious(browser, site, name, scheme):
    with visit(browser, site, f"{name}.html", color_scheme=scheme) as (page, _):
        settle(page)
        ours = {"include": ["article", ".bd-docs-nav", ".navbar-brand"]}
        violations = Axe().run(page, context=ours).response["violations"]
    serious = [v for v in violations if v["impact"] in ("serious", "critical")]
    assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []
