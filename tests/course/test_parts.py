"""Each part gets its own verdict, in its own time."""

import contextlib
import threading
import time

import pytest
from bs4 import BeautifulSoup

from mclib.course import _exercises, check, grading
from mclib.course._exercises import grade, grade_parts


@pytest.fixture(autouse=True)
def graders(monkeypatch):
    monkeypatch.setitem(grading.GRADERS, "ex-three", {})

    @grading.grader("ex-three", part="square")
    def square(answer, rng):
        grading.require_close(answer["square"](3), 9, "square(3)")

    @grading.grader("ex-three", part="half")
    def half(answer, rng):
        grading.require_close(answer["half"], 0.5, "x < 1")

    @grading.grader("ex-three", part="root")
    def root(answer, rng):
        grading.require_close(answer["square"](answer["root"]), 4, "its square")


RIGHT = {"square": lambda x: x * x, "half": 0.5, "root": 2}


@pytest.mark.parametrize(
    ("changes", "outcomes", "overall"),
    [
        ({}, "right right right", "right"),
        ({"half": 1}, "right wrong right", "wrong"),
        ({"half": ...}, "right blank right", "blank"),
        ({"half": 1, "root": ...}, "right wrong blank", "wrong"),
        ({"square": ...}, "blank right blank", "blank"),
        ({"square": lambda x: 1 / 0, "half": ...}, "wrong blank wrong", "wrong"),
        ({"square": 9, "half": ...}, "wrong blank wrong", "wrong"),
    ],
)
def test_one_part_does_not_hide_another(changes, outcomes, overall):
    parts = grade_parts("ex-three", RIGHT | changes)
    assert [part.outcome for part in parts.values()] == outcomes.split()
    assert grade("ex-three", RIGHT | changes).outcome == overall


def test_the_verdicts_as_text(capsys):
    check("ex-three", RIGHT | {"half": 1, "root": ...})
    assert capsys.readouterr().out.splitlines() == [
        "✗ ex-three: 1 of 3 parts right",
        "  ✓ square: correct",
        "  ✗ half: x < 1: 1 is too large",
        "  ○ root: not attempted yet",
    ]


def test_a_notebook_shows_the_same_words(monkeypatch):
    bundles = []
    monkeypatch.setattr(_exercises, "publish", bundles.append)
    check("ex-three", RIGHT | {"half": 1})
    shown = BeautifulSoup(bundles[0]["text/html"], "html.parser").get_text(" ")
    assert shown.replace(" :", ":").split() == bundles[0]["text/plain"].split()


def test_the_form_of_the_answer_is_explained():
    assert "a dict with the entries ['square'," in grade("ex-three", 2).reason
    assert "no entry 'half'" in grade("ex-three", {"root": 2}).reason


def test_a_part_has_one_grader():
    for part in ("half", ""):
        with pytest.raises(ValueError, match="already has a grader"):
            grading.grader("ex-three", part=part)(lambda answer, rng: None)


spinning = []


def spin(x):
    spinning.append(threading.current_thread())
    while True:
        pass


def stubborn(x):
    while True:
        with contextlib.suppress(Exception):
            spin(x)


@pytest.mark.parametrize("endless", [spin, stubborn])
def test_an_endless_loop_is_stopped_and_named(endless):
    spinning.clear()
    parts = grade_parts("ex-three", RIGHT | {"square": endless, "root": ...}, 1.0)
    assert f"{endless.__name__}(3) was too slow" in parts["square"].reason
    assert [part.outcome for part in parts.values()] == ["wrong", "right", "blank"]
    assert not spinning[0].is_alive()


def test_a_call_that_cannot_be_stopped_is_left_behind(monkeypatch):
    monkeypatch.setattr("mclib.course._time_limit._ATTEMPTS_TO_STOP", 1)
    answer = {"square": lambda x: time.sleep(600), "half": ..., "root": ...}
    assert "too slow" in grade("ex-three", answer, timeout=0.1).reason


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "30", None])
def test_a_bad_timeout_is_refused(timeout):
    with pytest.raises(ValueError, match="timeout"):
        check("ex-three", RIGHT, timeout=timeout)
