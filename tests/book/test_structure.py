"""What every notebook must have, read from the sources without running them."""

import ast
import collections
import importlib
import pkgutil
import re
import sys
from pathlib import Path

import pytest

import mclib
from mclib.course._exercises import find_rules, load_graders
from mclib.course.grading import GRADERS
from tests.book.sources import (
    CHAPTERS,
    PAGES,
    ROOT,
    SOLUTIONS,
    cells,
    notebook,
    prose,
    solutions_of,
)

NOTEBOOKS = CHAPTERS + SOLUTIONS
LEVELS = ["warm-up", "core", "challenge"]
IMPORTABLE = {
    *sys.stdlib_module_names,
    "matplotlib",
    "mclib",
    "numpy",
    "scipy",
    "sympy",
}


def labels(page):
    pairs = re.findall(r"^:label: *(\S+)|^\(([\w-]+)\)=", prose(page), re.MULTILINE)
    return [box or target for box, target in pairs]


def exercises(chapter):
    return re.findall(r"\{exercise\}.*\n:label: *(\S+)", prose(chapter))


def syntax(page, kind):
    trees = (ast.parse(code) for code in cells(page, "code"))
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def calls(page, name):
    return [call for call in syntax(page, ast.Call) if ast.unparse(call.func) == name]


def checked(page, strict):
    return {
        call.args[0].value
        for call in calls(page, "check")
        if ("strict=True" in map(ast.unparse, call.keywords)) == strict
    }


def test_the_contents_list_every_page():
    files = [*ROOT.glob("book/**/*.ipynb"), *ROOT.glob("book/**/*.md")]
    found = {path.relative_to(ROOT).with_suffix("").as_posix() for path in files}
    assert {page for page in found if ".ipynb_checkpoints" not in page} == set(PAGES)
    assert [solutions_of(chapter) for chapter in CHAPTERS] == SOLUTIONS


@pytest.mark.parametrize("page", NOTEBOOKS)
def test_no_outputs_are_stored(page):
    assert "widgets" not in notebook(page)["metadata"]
    assert not any(cell.get("outputs") for cell in notebook(page)["cells"])


@pytest.mark.parametrize("page", NOTEBOOKS)
def test_a_notebook_has_its_own_stream_and_public_imports(page):
    kind = "chapter" if page in CHAPTERS else "solutions"
    name = f"{kind}-{int(Path(page).name[:2])}"
    assert prose(page).startswith(f"({name})=")
    assert calls(page, "start")[0].args[0].value == name
    imported = [alias.name for node in syntax(page, ast.Import) for alias in node.names]
    for node in syntax(page, ast.ImportFrom):
        imported += [f"{node.module}.{alias.name}" for alias in node.names]
    assert {name.split(".")[0] for name in imported} <= IMPORTABLE
    assert [name for name in imported if "._" in name] == []


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_has_its_parts(chapter):
    assert len(calls(chapter, "show")) >= 3
    assert len(calls(chapter, "explore")) >= 1
    assert len(exercises(chapter)) >= 6
    headings = re.findall(r"^## (.*)", prose(chapter), re.MULTILINE)
    assert headings[-3:] == ["Take-home points", "Exercises", "Further reading"]
    assert "{cite:" in prose(chapter).partition("## Further reading")[2]
    assert "verify." in "".join(cells(chapter, "code"))


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_each_exercise_is_checked_graded_and_solved(chapter):
    solutions, number = solutions_of(chapter), Path(chapter).name[:2]
    stated = set(exercises(chapter))
    assert len(stated) == prose(chapter).count("{exercise}")
    assert checked(chapter, strict=False) == stated
    assert checked(solutions, strict=True) == stated
    assert set(re.findall(r"\{solution\} +(\S+)", prose(solutions))) == stated
    tests = ROOT / f"tests/course/graders/test_chapter{number}.py"
    for label in stated:
        homes = {rule.judge.__module__ for rule in find_rules(label).values()}
        assert homes == {f"mclib.course.graders.chapter{number}"}
        assert f'"{label}"' in tests.read_text(encoding="utf-8")
        assert f"sol-{label.removeprefix('ex-')}" in prose(chapter)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_exercises_rise_in_level_and_each_has_a_hint(chapter):
    levels = []
    for cell in cells(chapter, "markdown"):
        if "{exercise}" in cell:
            title = re.search(
                rf"\{{exercise\}} .* \(({'|'.join(LEVELS)}), [a-z ]+\)\n", cell
            )
            assert title and ":::{hint}\n:class: dropdown" in cell, cell
            levels.append(LEVELS.index(title[1]))
    assert levels == sorted(levels) and set(levels) == {0, 1, 2}


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_each_part_of_an_answer_has_its_own_grader(chapter):
    for call in calls(chapter, "check"):
        label, answer = call.args
        if isinstance(answer, ast.Dict):
            assert set(find_rules(label.value)) == {key.value for key in answer.keys}


def test_the_bibliography_holds_just_what_is_cited():
    pages = [
        *map(prose, NOTEBOOKS),
        *(p.read_text("utf-8") for p in ROOT.glob("book/**/*.md")),
    ]
    cited = re.findall(r"\{cite:\w+\}`([^`]+)`", "".join(pages))
    entries = (ROOT / "book/references.bib").read_text(encoding="utf-8")
    keys = re.findall(r"^@\w+\{(\w+),", entries, re.MULTILINE)
    assert sorted(keys) == sorted(set(re.findall(r"\w+", " ".join(cited))))


def test_every_grader_has_an_exercise():
    load_graders()
    ours = {
        label
        for label, rules in GRADERS.items()
        if any(".graders." in rule.judge.__module__ for rule in rules.values())
    }
    assert ours == {label for page in CHAPTERS for label in exercises(page)}


def test_labels_are_unique():
    uses = collections.Counter(label for page in NOTEBOOKS for label in labels(page))
    assert [label for label, count in uses.items() if count > 1] == []


@pytest.mark.parametrize("page", NOTEBOOKS)
def test_references_make_sense_in_jupyterlab(page):
    """A bare role shows there as an error unless its target is in the same notebook."""
    bare = re.findall(r"\{(?:prf:ref|ref|eq)\}`([\w-]+)`", prose(page))
    assert set(bare) <= set(labels(page)), "link to other notebooks by file name"
    for target, label in re.findall(
        r"\]\(\.\./([\w/-]+)\.ipynb#([\w-]+)\)", prose(page)
    ):
        assert label in labels(f"book/{target}")


def test_the_api_page_reaches_every_public_name():
    pages = ROOT.glob("book/library/*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    names = re.findall(r"automodule:: (\S+)", text)
    index = (ROOT / "book/reference/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\{names\} (\S+)", index)) == sorted(names)
    documented = [importlib.import_module(name) for name in names]
    packages = [
        m.name
        for m in pkgutil.iter_modules(mclib.__path__, "mclib.")
        if m.ispkg and "._" not in m.name
    ]
    assert set(packages) <= {module.__name__ for module in documented}
    for module in documented:
        for name in module.__all__:
            assert getattr(module, name).__doc__, f"{module.__name__}.{name}"
