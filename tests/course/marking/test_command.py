"""The ``mclib`` command, on the real book."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from mclib.course import grading
from mclib.course._command import main
from mclib.course._exercises import grade
from mclib.course._workbook._book import Book
from tests.book.sources import ROOT
from tests.course.workbook.notebooks import (
    CHAPTER_2,
    WEIBULL,
    code,
    holding,
    load,
    notebook,
    released_chapter_2,
    save,
)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(name="marks.csv"):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def worked_in_release():
    """One right answer, and a wrong one whose saved output says that it is right."""
    content = released_chapter_2()
    holding(content, "def weibull_quantile")["source"] = WEIBULL
    holding(content, "def beta_by_rejection").update(
        source='check("ex-beta-rejection", lambda a, b, n, rng: rng.random(n))',
        outputs=[{"output_type": "stream", "name": "stdout", "text": "✓ correct"}],
    )
    return content


def test_the_help_says_that_marking_is_not_a_sandbox(capsys):
    with pytest.raises(SystemExit):
        main(["grade", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert "not a sandbox" in text and "50 MB" in text


def test_a_class_is_marked(capsys):
    save(Path("class/Zoë.ipynb"), worked_in_release())
    Path("class/=broken.ipynb").write_bytes(b"{")
    Path("marks.csv").write_text("last week's", encoding="utf-8")
    assert main(["grade", "class"]) == 0
    broken, *marks = rows("marks-2.csv")
    assert list(broken) == ["file", "exercise", "number", "outcome", "reason"]
    assert broken["outcome"] == "error" and "cut short" in broken["reason"]
    answered = {"ex-weibull-inversion": "right", "ex-beta-rejection": "wrong"}
    assert [tuple(row.values())[:4] for row in marks] == [
        ("class/Zoë.ipynb", each.label, f"2.{i}", answered.get(each.label, "blank"))
        for i, each in enumerate(Book().exercises_of("chapter-2"), 1)
    ]
    printed = capsys.readouterr()
    assert "[2/2]" in printed.err and "marks-2.csv" in printed.out
    assert re.search(r"1 +1 +\d+ +0 +class/Zoë.ipynb", printed.out)


def test_answers_of_the_release_show_in_the_progress_of_a_new_workbook(capsys):
    old = save(Path("workbook/old.ipynb"), worked_in_release())
    assert main(["start", "--no-launch"]) == 0
    assert "copied 2 cells of yours" in capsys.readouterr().out
    assert holding(load(Path("workbook", CHAPTER_2)), WEIBULL)
    old.unlink()
    assert main(["progress"]) == 0
    printed, untried = capsys.readouterr().out, len(Book().exercises) - 2
    assert f"1 right (✓), 1 wrong (✗), {untried} untried" in printed
    assert re.search(r"✗ Exercise 2\.\d+ \(ex-beta-rejection\): \w", printed)


def test_the_private_grader_on_the_lecturers_page_works(capsys):
    page = (ROOT / "book/reference/lecturers.md").read_text(encoding="utf-8")
    private, starter = re.findall(r"(?s)```python\n(.*?)```", page)[-2:]
    Path("private.py").write_text(private, encoding="utf-8")
    ready_made = "return rng.rayleigh(scale, size)"  # which the stand-in would pass
    answer = starter.replace("raise NotImplementedError", ready_made)
    save(Path("a.ipynb"), notebook(code(answer)))

    def right(scale, size, rng):
        return scale * np.hypot(*rng.standard_normal((2, size)))

    main(["grade", "*.ipynb", "--csv", "forgetful.csv"])
    assert "use --graders:\n  a.ipynb, ex-rayleigh" in capsys.readouterr().out
    try:
        main(["grade", "*.ipynb", "--graders", "private.py"])
        assert grade("ex-rayleigh", right).outcome == "right"
    finally:
        grading.GRADERS.pop("ex-rayleigh", None)
    (row,) = rows()
    assert row["outcome"] == "wrong" and "uses rng.rayleigh" in row["reason"]
    assert "use --graders" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("grade absent.ipynb", "no file or folder absent.ipynb"),
        ("grade empty", "no notebook in empty"),
        ("grade a.ipynb --csv a.ipynb", "must not be a.ipynb"),
        ("grade a.ipynb --csv absent/marks.csv", "writable folder"),
        ("grade a.ipynb --graders absent.py", "absent.py"),
        ("grade a.ipynb --graders a.ipynb", "marked @grader"),
        ("progress empty", "no workbook in empty"),
        ("start a.ipynb", "is a file"),
    ],
)
def test_a_bad_argument_is_refused_at_once(capsys, arguments, fault):
    Path("empty").mkdir()
    save(Path("a.ipynb"), notebook())
    assert main(arguments.split()) == 2
    assert fault in capsys.readouterr().err


@pytest.mark.parametrize("seconds", ["0", "nan", "inf", "soon"])
def test_the_timeout_is_a_positive_number(capsys, seconds):
    with pytest.raises(SystemExit):
        main(["grade", ".", "--timeout", seconds])
    assert "positive number" in capsys.readouterr().err
