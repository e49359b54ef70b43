"""The notebooks of a fresh workbook."""

import builtins
import posixpath
import re

import nbformat
import pytest
import yaml

from mclib.course._workbook import _book, _code, _files, _pages
from tests.book import sources
from tests.course.workbook.notebooks import code, exercise, prose, small_book

KNOWN_BOXES = {
    *("admonition", "dropdown", "exercise", "hint", "note", "solution", "tip"),
    *("warning", "bibliography", "code", "heading", "recalled", "target", "text"),
}


@pytest.fixture(scope="module")
def book():
    return _book.Book()


@pytest.fixture(scope="module")
def made(book):
    return _pages.notebooks(book)


def text(notebook, kind="markdown"):
    return "\n\n".join(c["source"] for c in notebook["cells"] if c["cell_type"] == kind)


def converted(folder, *cells, **options):
    return text(
        _pages.notebooks(small_book(folder, *cells), **options)["01-darts.ipynb"]
    )


def test_it_has_the_chapters_of_the_contents_with_their_numbers(book):
    assert [(page.number, page.source) for page in book.chapters] == [
        (number, sources.ROOT / f"{page}.ipynb")
        for number, page in enumerate(sources.CHAPTERS, 1)
    ]


def test_the_same_boxes_share_a_counter_here_and_on_the_site():
    config = yaml.safe_load((sources.ROOT / "_config.yml").read_text(encoding="utf-8"))
    shared = config["sphinx"]["config"]["prf_realtyp_to_countertyp"]
    assert shared == dict.fromkeys(_book._COUNTED_AS_THEOREMS, "theorem")


def test_every_notebook_is_valid(made):
    for path, notebook in made.items():
        names = [cell["id"] for cell in notebook["cells"]]
        assert len(set(names)) == len(names), path
        nbformat.validate(nbformat.reads(_files.serialise(notebook), 4))


def test_the_book_uses_only_boxes_that_the_workbook_can_draw(book):
    pages = [*book.chapters, *book.references, *book.solutions]
    blocks = (b for page in pages for piece in page.pieces for b in piece.blocks)
    kinds = {inner.kind for block in blocks for inner in block.walk()}
    assert {kind for kind in kinds if not kind.startswith("prf:")} <= KNOWN_BOXES


def test_no_myst_is_left(made):
    markup = re.compile(r"(?m):::|\{[a-z:]+\}`|^:\w+:|^\([\w-]+\)=|```\{")
    found = {path: markup.findall(text(notebook)) for path, notebook in made.items()}
    assert {path: left for path, left in found.items() if left} == {}


def test_every_link_reaches_its_cell(made):
    links = [
        (posixpath.normpath(posixpath.join(posixpath.dirname(path), file)), cell)
        for path, notebook in made.items()
        for file, cell in re.findall(
            r"\]\(([\w./-]+\.(?:ipynb|md))(?:#cell-id=([\w-]+))?\)", text(notebook)
        )
    ]
    assert len(links) > 300
    for path, cell in links:
        assert cell in ["", *(each["id"] for each in made[path]["cells"])], path


def test_a_chapter_keeps_its_code_and_its_folds(book, made):
    for page, name in zip(book.chapters, sources.CHAPTERS):
        ours = [c for c in made[page.path]["cells"] if c["cell_type"] == "code"]
        theirs = [
            c for c in sources.notebook(name)["cells"] if c["cell_type"] == "code"
        ]
        assert [cell["source"] for cell in ours] == sources.cells(name, "code")
        assert ["jupyter" in cell["metadata"] for cell in ours] == [
            "hide-input" in cell["metadata"].get("tags", []) for cell in theirs
        ]


def test_every_starter_is_seen_to_be_blank(book, made):
    """Each part is ``...`` or only raises, or an upgrade would keep it as an answer."""
    cells = [cell for page in book.chapters for cell in made[page.path]["cells"]]
    blank = [
        x for cell in cells if _code.is_untouched(cell) for x in _code.checked(cell)
    ]
    assert set(book.exercises) - set(blank) == set()


def test_each_exercise_links_to_a_page_with_its_solution_and_no_other(book, made):
    for label, each in book.exercises.items():
        path = f"solutions/{label.removeprefix('ex-')}.ipynb"
        box = next(c for c in made[each.chapter.path]["cells"] if c["id"] == label)
        assert f"[Solution]({path})" in box["source"]
        assert f"**Exercise {each.number}: " in box["source"]
        assert text(made[path]).startswith(f"# Solution to Exercise {each.number}\n")
        assert {x for cell in made[path]["cells"] for x in _code.checked(cell)} == {
            label
        }


def test_each_solution_defines_every_name_that_it_uses(book, made):
    undefined = {}
    for page in book.solutions:
        source = text(made[page.path], "code")
        defined = (step.binds for step in _code.statements(source))
        undefined[page.path] = _code.needs(source).difference(dir(builtins), *defined)
    assert {path: names for path, names in undefined.items() if names} == {}


def test_boxes_are_numbered_and_referred_to_as_on_the_site(tmp_path):
    page = converted(
        tmp_path,
        prose(":::{prf:lemma} Small\n:label: small\nA.\n:::"),
        prose("(part)=\n## A part\n\n:::{prf:algorithm} Go\n:label: go\nB.\n:::"),
        prose("::::{prf:theorem} Big\n:label: big\n:::{note}\nC.\n:::\n::::"),
        prose(
            "$$\nx\n$$ (sum)\n\n{prf:ref}`big`, {ref}`part`, {eq}`sum`, {ref}`it <go>`"
        ),
        prose("[Lemma (Small)](../part1/01-darts.ipynb#small)\n\n```\n:::{note}\n```"),
    )
    link = "(01-darts.ipynb#cell-id="
    for expected in [
        *("# 1. Darts", "## 1.1. A part", "**Note**", "x\n\\tag{1.1}"),
        *("**Lemma 1.1** (Small)", "**Algorithm 1.1** (Go)", "**Theorem 1.2** (Big)"),
        *(f"[Theorem 1.2]{link}big)", f"[A part]{link}part)", f"[it]{link}go)"),
        *(f"[Lemma 1.1]{link}small)", f"[(1.1)]{link}", "```\n:::{note}\n```"),
    ]:
        assert expected in page


def test_a_hint_is_folded(tmp_path):
    page = converted(tmp_path, prose(":::{hint}\n:class: dropdown\n\nTry $x$.\n:::"))
    assert "<details><summary><b>Hint</b></summary>\n\nTry $x$.\n\n</details>" in page


def test_citations_name_their_authors_and_are_listed(tmp_path):
    (tmp_path / "references.bib").write_text(
        "@book{a, author={van Dyk, D. and Meng, X.}, title={On {Gibbs}}, year={2001}}\n"
        "@article{b, author={A, A and B, B and C, C}, title={T}, journal={J}, "
        "volume={3}, pages={1--9}, year={1953}}\n"
        "@book{c, author={Unread, U.}, title={U}, year={1}}",
        encoding="utf-8",
    )
    page = converted(tmp_path, prose("{cite:t}`a` and others {cite:p}`a,b{p. 4, 5}`."))
    assert "van Dyk and Meng (2001) and others" in page
    assert "(van Dyk and Meng 2001; A et al. 1953, p. 4, 5)." in page
    assert page.endswith(
        "- A, B, C (1953). *T*. J 3, 1–9.\n- van Dyk, Meng (2001). *On Gibbs*."
    )


def test_solutions_can_be_left_out(tmp_path):
    worked = [prose("## F\n\n:::{solution} ex-f\n:label: sol-f\nSo.\n:::"), code("1")]
    book = small_book(tmp_path, *exercise("f"), solutions=worked)
    assert "solutions/f.ipynb" in _pages.notebooks(book)
    without = _pages.notebooks(book, solutions=False)
    assert list(without) == ["00-welcome.ipynb", "01-darts.ipynb"]
    assert "Solution" not in text(without["01-darts.ipynb"])
