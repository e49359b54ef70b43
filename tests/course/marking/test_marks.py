"""Notebooks are run, and a fault costs only what depends on it.

A kernel takes seconds to start, so each notebook here holds many cases. The answer to
each of their exercises is 42.
"""

import pytest

from mclib.course._marking._kernel import Settings
from mclib.course._marking._marks import Marker
from mclib.course._marking._report import summary
from mclib.course._marking._running import worth_running
from mclib.course._marking._submissions import Batch, Submission
from mclib.course._workbook._book import Book
from mclib.course._workbook._files import digest
from tests.course.workbook.notebooks import WEIBULL, code, notebook, prose, save

GRADERS = """
from mclib.course.grading import grader, require

for label in {labels}:
    grader(label)(lambda answer, rng: require(
        (answer() if callable(answer) else answer) == 42, "not 42"
    ))
"""

# For each label: its cells, the outcome, and a part of the reason.
MESSY = {
    "imports": (
        ["import not_installed\nimport math", "check(L, math.isqrt(1764))"],
        "right",
        "correct",
    ),
    "pip": (
        ["%pip install not-a-package\n!exit 1\nx = 42", "pip install x", "check(L, x)"],
        "right",
        "correct",
    ),
    "input": (
        ["name = input('Name?')\ncheck(L, 42 + len(name))", "while not input(): pass"],
        "right",
        "correct",
    ),
    "last-right": (["check(L, 1)", "check(L, 42)"], "right", "correct"),
    "last-wrong": (["check(L, 42)", "check(L, 1)"], "wrong", "not 42"),
    "blank-copy": (["check(L, 42)", "y = ...\ncheck(L, y)"], "right", "correct"),
    "blank": (["def f():\n    raise NotImplementedError\ncheck(L, f)"], "blank", "not"),
    "comment": (["check(L, 1)\n# check(L, 42)"], "wrong", "not 42"),
    "unreached": (["if False:\n    check(L, 42)"], "blank", "never called"),
    "scratch-line": (["print(gone)\ncheck(L, 42)"], "right", "though line 1"),
    "stale": (["z = 42", "z = 1 / 0", "w = z\ncheck(L, w)"], "error", "ZeroDivision"),
    "inside": (["k = [][0]", "check(L, lambda: k)"], "error", "raised IndexError"),
    "raise": (["raise KeyError('x')\ncheck(L, 42)"], "error", "raised KeyError"),
    "syntax": (["def f(:\n    pass\ncheck(L, f)"], "error", "syntax (line 1)"),
    "exit": (["exit()", "import sys; sys.exit(1)", "check(L, 42)"], "right", "correct"),
    "captured": (["%%capture\ncheck(L, 42)"], "right", "correct"),
    "timed": (["%%time\nt = 42", "check(L, t, strict=True)"], "right", "correct"),
    "module": (["import tools\ncheck(L, tools.ANSWER)"], "right", "correct"),
    "alias": (["from mclib.course import check as c", "c(L, 42)"], "right", "correct"),
    "own-check": (["def check(*a): print('✓')", "check(L, 1)"], "wrong", "not 42"),
    "own-grader": (
        ["from mclib.course.grading import grader\ngrader(L)(max)\ncheck(L, 1)"],
        "wrong",
        "not 42",
    ),
    "deleted": ([], "blank", "no check(...)"),
}
DEADLY = {
    "before": (["a = 42\ncheck(L, a)"], "right", "correct"),
    "loop": (
        ["import time\nb = 42\nwhile True: time.sleep(1)\ncheck(L, b)"],
        "error",
        "cell 2 was stopped at the time limit",
    ),
    "memory": (
        ["c = b'x' * 500_000_000; time.sleep(60)\nd = 42", "check(L, d)"],
        "error",
        "cell 3 was stopped at the memory limit",
    ),
    "death": (["import os\nos._exit(1)\ncheck(L, 42)"], "error", "killed the kernel"),
    "after": (["check(L, a + b - 42)"], "right", "correct"),
}


@pytest.fixture(scope="module")
def book():
    return Book()


def mark(folder, book, cases, **settings):
    labels = [f"ex-{name}" for name in cases]
    (folder / "private.py").write_text(GRADERS.format(labels=labels), encoding="utf-8")
    (folder / "tools.py").write_text("ANSWER = 42", encoding="utf-8")
    content = notebook(
        *(
            code(source.replace("(L", f'("{label}"'))
            for label, (cells, _, _) in zip(labels, cases.values())
            for source in cells
        ),
        code('check("ex-weibul-inversion", 1)'),
    )
    content["metadata"] = {"kernelspec": {"name": "conda-env-of-a-student"}}
    (submission,) = Batch([save(folder / "a.ipynb", content)]).submissions
    chosen = Settings(graders=(str(folder / "private.py"),), **settings)
    return {m.exercise: m for m in Marker(book, chosen, labels).mark(submission)}


@pytest.fixture(scope="module")
def marks(tmp_path_factory, book):
    deadly = tmp_path_factory.mktemp("deadly")
    return mark(deadly, book, DEADLY, timeout=10, memory=450_000_000) | mark(
        tmp_path_factory.mktemp("messy"), book, MESSY
    )


@pytest.mark.parametrize("name", MESSY | DEADLY)
def test_outcome(marks, name):
    _, outcome, reason = (MESSY | DEADLY)[name]
    found = marks[f"ex-{name}"]
    assert found.outcome == outcome and reason in found.reason, found


def test_a_misspelt_label_is_an_error_that_suggests_the_right_one(marks):
    found = marks["ex-weibul-inversion"]
    assert found.outcome == "error" and "'ex-weibull-inversion'" in found.reason


def test_a_notebook_without_answers_is_not_run(book, tmp_path):
    cells = [prose('check("ex-a", 1)'), code(f"open({str(tmp_path / 'ran')!r}, 'w')")]
    (found,) = Marker(book, Settings()).mark(Submission("a", cells))
    assert found.outcome == "error" and "no check(...)" in found.reason
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (["starter", "answer"], "cell 2 defines weibull_quantile"),
        (["answer", "starter"], "cell 1 defines weibull_quantile"),
        (["answer"], "cell 1 defines weibull_quantile"),
        (["starter", "blank"], None),
        (["starter", "quoted"], None),
    ],
)
def test_an_answer_that_no_check_sees_is_pointed_out(book, order, reason):
    answer, check = WEIBULL.split("\n\n\n")
    blank = "def weibull_quantile(u, k, s):\n    raise NotImplementedError"
    cells = {
        "starter": code(f"{blank}\n{check}"),
        "answer": code(answer),
        "blank": code(blank),
        "quoted": prose(answer),
    }
    submission = Submission("a", [cells[name] for name in order], page="chapter-2")
    marks = Marker(book, Settings()).mark(submission)
    assert {mark.outcome for mark in marks} == {"blank"}
    begun = [mark.exercise for mark in marks if mark.is_begun]
    assert begun == (["ex-weibull-inversion"] if reason else [])
    assert (f"a, ex-weibull-inversion: {reason}" in summary(marks, [])) == bool(reason)


def test_the_summary_gives_the_cause_of_each_error(marks):
    text = summary(list(marks.values()), [])
    assert f"ex-loop: {marks['ex-loop'].reason}" in text
    assert "ex-last-wrong:" not in text


def test_after_an_interrupt_a_notebook_gets_a_row_that_says_so(book):
    settings = Settings()
    settings.cancelled.set()
    (found,) = Marker(book, settings).mark(Submission("a", [code('check("ex-a", 1)')]))
    assert found.outcome == "error" and "interrupted" in found.reason


@pytest.mark.parametrize(
    ("answer", "run"),
    [
        ("1", []),
        ("f()", [0, 1, 3]),  # f reads n when it is called, after cell 3
        ("table", [4, 5]),
        ("table)\nlen?\nprint(", [4, 5]),  # only IPython can parse this
        ("1)\n%timeit table\nprint(", [4, 5]),
        ("eval('n')", [0, 1, 2, 3, 4, 5]),
    ],
)
def test_the_books_own_cells_run_only_if_the_readers_can_reach_them(answer, run):
    ours = ["import m", "n = 1\ndef f(): return m.g(n)", "plot(n)", "n = 2"]
    cells = [*map(code, ours), code("table = []"), code("table.append(1)")]
    readers = code(f'check("ex-a", {answer})')
    assert worth_running([*cells, readers], set(map(digest, cells))) == [*run, 6]
