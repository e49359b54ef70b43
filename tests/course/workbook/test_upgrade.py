"""An upgrade brings in what is new, and loses nothing that the reader wrote."""

import copy
import os
import shutil
import subprocess

import nbformat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mclib.course._workbook import _code, _files, _pages, _update
from mclib.course._workbook._book import Book
from mclib.course._workbook._merge import merge
from mclib.course._workbook._update import update
from tests.course.workbook.notebooks import (
    CHAPTER_2,
    WEIBULL,
    code,
    exercise,
    holding,
    load,
    prose,
    released_chapter_2,
    save,
    small_book,
    sources,
)

ANSWER = 'def f():\n    return "é 42"  # mine\n\n\ncheck("ex-f", f)'
HELPERS = "import math\n\nSCALE = 2\n\n\ndef twice(x):\n    return SCALE * math.fabs(x)"


@pytest.fixture
def first(tmp_path):
    return small_book(
        tmp_path / "first/book",
        prose("Old words.", "words"),
        code("n = 10", "count"),
        code(HELPERS, "helpers"),
        *exercise("f"),
        *exercise("g"),
    )


@pytest.fixture
def second(tmp_path):
    """New words and code, a cell gone, and exercises added, changed and reordered."""
    return small_book(
        tmp_path / "second/book",
        prose("New words.", "words"),
        code("n = 20", "count"),
        *exercise("h"),
        *exercise("g", "Do it well.", '    """Return g."""\n'),
        *exercise("f"),
    )


@pytest.fixture
def folder(tmp_path, first):
    update(tmp_path / "workbook", first)
    return tmp_path / "workbook"


@pytest.fixture
def path(folder):
    return folder / "01-darts.ipynb"


def rewrite(path, old, new):
    content = load(path)
    holding(content, old)["source"] = new
    save(path, content)


def add_after(path, text, cell):
    content = load(path)
    content["cells"].insert(content["cells"].index(holding(content, text)) + 1, cell)
    save(path, content)


def fresh(book):
    return [c["source"] for c in _pages.notebooks(book)["01-darts.ipynb"]["cells"]]


def with_answer(book):
    return [ANSWER if 'check("ex-f"' in text else text for text in fresh(book)]


def answers(path):
    """Run the notebook, and return the value of the last answer to each exercise."""
    found = {}
    names = {"start": str, "check": found.__setitem__}
    for cell in load(path)["cells"]:
        if cell["cell_type"] == "code":
            exec(cell["source"], names)
    return found


def test_an_untouched_notebook_becomes_the_new_one(folder, path, second):
    assert update(folder, second).upgraded == 1
    assert sources(path) == fresh(second)


def test_without_a_new_edition_no_notebook_is_written(folder, path, first):
    rewrite(path, "Old words", "")
    before = path.read_bytes()
    assert update(folder, first) == (0, 0, [], [])
    assert path.read_bytes() == before


def test_an_answer_moves_with_its_exercise_and_keeps_its_output(folder, path, second):
    content = load(path)
    output = {"output_type": "stream", "name": "stdout", "text": "right"}
    holding(content, "def f").update(source=ANSWER, outputs=[output])
    before = save(path, content).read_bytes()
    report = update(folder, second)
    assert sources(path) == with_answer(second)
    assert holding(load(path), "def f")["outputs"] == [output]
    assert report.remarks[0] == "01-darts.ipynb: kept 1 cell of yours"
    (backup,) = folder.glob(".mclib/backups/*/01-darts.ipynb")
    assert backup.read_bytes() == before


def test_added_cells_stay_beside_what_they_followed(folder, path, second):
    note = prose("![](attachment:a.png)") | {
        "attachments": {"a.png": {"image/png": ""}}
    }
    add_after(path, "The f", note)
    add_after(path, "Old words", prose("raw text") | {"cell_type": "raw"})
    update(folder, second)
    after = sources(path)
    assert after[after.index("raw text") - 1] == "New words."
    assert "The f" in after[after.index(note["source"]) - 1]
    assert holding(load(path), "![]")["attachments"] == note["attachments"]
    nbformat.validate(load(path))


def test_where_both_changed_a_cell_both_are_kept(folder, path, second):
    rewrite(path, "Old words", "Old words. Why?")
    rewrite(path, "n = 10", "n = 11")
    report = update(folder, second)
    kinds = ["note" if "Upgrade note" in text else text for text in sources(path)[2:8]]
    assert kinds == [
        "New words.",
        "note",
        "Old words. Why?",
        "note",
        "n = 11",
        "n = 20",
    ]
    assert '"Upgrade note" (2 new)' in report.remarks[0]


def test_a_changed_starter_is_shown_and_does_not_undo_the_answer(folder, path, second):
    rewrite(path, "def g", 'def g():\n    return 7\n\n\ncheck("ex-g", g)')
    update(folder, second)
    assert holding(load(path), '"""Return g."""')["cell_type"] == "markdown"
    assert answers(path)["ex-g"]() == 7


def test_an_answer_keeps_the_definitions_that_it_uses(folder, path, second):
    """One that the chapter dropped, one that it changed, one that now comes later."""
    rewrite(path, "def f", 'def f():\n    return twice(-n)\n\n\ncheck("ex-f", f)')
    rewrite(path, "def g", 'x = f() + 1\ncheck("ex-g", x)')
    update(folder, second)
    assert answers(path)["ex-g"] == 21
    assert answers(path)["ex-f"]() == 20


def test_an_answer_outlives_its_exercise(folder, path, tmp_path):
    rewrite(path, "def f", ANSWER)
    update(folder, small_book(tmp_path / "third/book", *exercise("g")))
    assert ANSWER in sources(path)


@pytest.mark.parametrize("lost", ["metadata", "record"])
def test_either_list_of_our_cells_is_enough(folder, path, second, lost):
    rewrite(path, "def f", ANSWER)
    if lost == "record":
        (folder / ".mclib/record.json").write_text("[", encoding="utf-8")
    else:
        bare = [
            {"cell_type": cell["cell_type"], "source": cell["source"]}
            for cell in load(path)["cells"]
        ]
        path.write_bytes(b"\xef\xbb\xbf" + save(path, {"cells": bare}).read_bytes())
    update(folder, second)
    assert sources(path) == with_answer(second)
    nbformat.validate(load(path))


def test_a_renamed_notebook_is_left_alone_and_its_work_copied(folder, path, second):
    rewrite(path, "def f", ANSWER)
    renamed = path.rename(folder / "devoir d'Éloïse.ipynb")
    before = renamed.read_bytes()
    report = update(folder, second)
    assert renamed.read_bytes() == before
    assert sources(path) == with_answer(second)
    assert "copied 1 cell of yours from" in report.remarks[0]


def test_a_copy_beside_the_original_is_not_merged(folder, path, second):
    rewrite(shutil.copy(path, folder / "trial.ipynb"), "def f", ANSWER)
    update(folder, second)
    assert sources(path) == fresh(second)


def test_a_damaged_file_is_kept_and_the_checkpoint_is_used(folder, path, second):
    rewrite(path, "def f", ANSWER)
    save(folder / ".ipynb_checkpoints/01-darts-checkpoint.ipynb", load(path))
    damaged = path.read_bytes()[:-40]
    path.write_bytes(damaged)
    assert "cut short" in update(folder, second).remarks[0]
    assert (folder / "01-darts.damaged.txt").read_bytes() == damaged
    assert sources(path) == with_answer(second)


def test_a_notebook_of_a_later_format_is_not_touched(folder, path, second):
    content = load(path)
    content["metadata"]["mclib"]["format"] = 2
    before = save(path, content).read_bytes()
    assert "upgrade mclib" in update(folder, second).failures[0]
    assert path.read_bytes() == before


@pytest.mark.parametrize("step", range(4))
def test_an_interrupted_write_loses_nothing(folder, path, second, monkeypatch, step):
    rewrite(path, "def f", ANSWER)
    steps = iter(range(step + 1))

    def fsync(_):
        if next(steps) == step:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "fsync", fsync)
        update(folder, second)
    assert ANSWER in sources(path)
    assert list(folder.rglob("*.part")) == []
    update(folder, second)
    assert sources(path) == with_answer(second)


def test_a_save_during_the_upgrade_is_not_overwritten(
    folder, path, second, monkeypatch
):
    def merge_slowly(*arguments, **options):
        rewrite(path, "def f", ANSWER)
        return merge(*arguments, **options)

    monkeypatch.setattr(_update, "merge", merge_slowly)
    assert "saved during the upgrade" in update(folder, second).failures[0]
    assert ANSWER in sources(path)


def test_the_sources_are_no_place_for_a_workbook(first):
    for folder in (first.folder, first.folder / "part1", first.folder.parent):
        with pytest.raises(ValueError, match="a folder of its own"):
            update(folder, first)


def test_whatever_the_reader_does_every_cell_of_theirs_survives(first, second):
    old, new = (_pages.notebooks(b)["01-darts.ipynb"]["cells"] for b in (first, second))
    ours = set(map(_files.digest, old))
    edit = st.tuples(
        st.sampled_from(["append", "replace", "copy", "delete", "move", "rename"]),
        st.integers(0, 99),
        st.integers(0, 99),
        st.text(min_size=1) | st.just(ANSWER),
    )

    @settings(max_examples=200, deadline=None, derandomize=True, database=None)
    @given(st.lists(edit, max_size=7), st.booleans())
    def survives(edits, visiting):
        cells = copy.deepcopy(old)
        for action, i, j, text in edits:
            cell, other = cells[i % len(cells)], j % len(cells)
            if action in ("append", "replace"):
                cell["source"] = cell["source"] * (action == "append") + text
            elif action == "rename":
                cell["id"] = cells[other]["id"]
            else:
                if action != "copy":
                    del cells[i % len(cells)]
                if action != "delete":
                    cells.insert(other, dict(cell))
        written = [c["source"] for c in cells if _files.digest(c) not in ours]
        merged = merge(copy.deepcopy(new), cells, ours, ours, visiting=visiting).cells
        after = [cell["source"] for cell in merged]
        assert all(after.count(text) >= written.count(text) for text in written)
        assert len({cell["id"] for cell in merged}) == len(merged)

    survives()


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Today's book, cut down to chapter 2."""
    folder, whole = tmp_path_factory.mktemp("today") / "book", Book().folder
    for part in ("part1", "solutions"):
        (folder / part).mkdir(parents=True)
        shutil.copy(whole / part / CHAPTER_2, folder / part)
    return Book(folder)


def worked_in_release():
    content = released_chapter_2()
    holding(content, "def weibull_quantile")["source"] = WEIBULL
    holding(content, "A Cauchy envelope")["source"] += "\n\nI get s = 1."
    content["cells"].append(prose("Ask about the tails.", "mine"))
    return content


@pytest.mark.parametrize("place", [CHAPTER_2, f"old/part1/{CHAPTER_2}", "week 2.ipynb"])
def test_work_in_a_released_notebook_is_carried_over(tmp_path, today, place):
    save(tmp_path / place, worked_in_release())
    update(tmp_path, today)
    cells = load(tmp_path / CHAPTER_2)["cells"]
    ours = [cell["source"] for cell in _pages.notebooks(today)[CHAPTER_2]["cells"]]
    texts = [cell["source"] for cell in cells]
    extra = [text for text in texts if text not in ours and "Upgrade note" not in text]
    assert len(extra) == 3 and WEIBULL in extra and "Ask about the tails." in extra
    assert any(text.endswith("I get s = 1.") for text in extra)
    assert [text for text in ours if text not in texts] == [
        text for text in ours if 'check("ex-weibull-inversion"' in text
    ]
    before = [cell["id"] for cell in cells[: texts.index(WEIBULL)]]
    assert [x for x in before if x.startswith("ex-")][-1] == "ex-weibull-inversion"


def test_work_in_an_old_checkout_beside_the_workbook_is_carried_over(tmp_path, today):
    tracked = save(tmp_path / "book/part1" / CHAPTER_2, worked_in_release())
    save(tmp_path / "book/solutions" / CHAPTER_2, {"cells": []})
    before = tracked.read_bytes()
    update(tmp_path / "workbook", today)
    assert WEIBULL in sources(tmp_path / "workbook" / CHAPTER_2)
    assert tracked.read_bytes() == before


def test_untouched_sources_of_either_release_add_nothing(tmp_path, today):
    save(tmp_path / CHAPTER_2, released_chapter_2())
    shutil.copy(today.chapters[0].source, tmp_path / "source.ipynb")
    update(tmp_path, today)
    new = _pages.notebooks(today)[CHAPTER_2]["cells"]
    assert sources(tmp_path / CHAPTER_2) == [cell["source"] for cell in new]


def test_old_work_is_copied_once_and_a_newer_answer_still_counts(tmp_path, today):
    update(tmp_path, today)
    path, newer = tmp_path / CHAPTER_2, f"{WEIBULL}  # second thoughts"
    rewrite(path, 'check("ex-weibull-inversion"', newer)
    save(tmp_path / "old.ipynb", worked_in_release())
    update(tmp_path, today)
    tries = [
        c for c in load(path)["cells"] if "ex-weibull-inversion" in _code.checked(c)
    ]
    assert [cell["source"] for cell in tries] == [WEIBULL, newer]
    rewrite(path, "Ask about the tails.", "Asked.")
    assert update(tmp_path, today) == (0, 0, [], [])


@pytest.mark.parametrize("git", [False, True])
def test_work_typed_into_the_checkout_itself_is_kept(tmp_path, first, second, git):
    if git and not shutil.which("git"):
        pytest.skip("git is not installed")
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in ["init", "add .", "commit --no-gpg-sign -m book"] * git:
        command = ["git", *identity, *step.split()]
        subprocess.run(
            command, cwd=first.folder.parent, check=True, capture_output=True
        )
    source, folder = first.chapters[0].source, tmp_path / "workbook"
    rewrite(source, "def f", ANSWER)
    add_after(source, "Old words", prose("A note.", "note"))
    update(folder, Book(first.folder))
    update(folder, second)
    after = sources(folder / "01-darts.ipynb")
    assert ANSWER in after and "New words." in after and "Old words." not in after
    # Only git can tell a note in the sources from the book's own words.
    (backup,) = folder.glob(".mclib/backups/*/01-darts.ipynb")
    assert "A note." in (after if git else sources(backup))


def test_a_conflict_in_the_sources_is_named(first):
    first.chapters[0].source.write_text("{\n<<<<<<< HEAD\n", encoding="utf-8")
    with pytest.raises(ValueError, match=r"01-darts.*unresolved git conflict"):
        Book(first.folder)
