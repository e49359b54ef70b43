"""The mutation check sees a weak grader, and its judgements name real exercises."""

from pathlib import Path

import pytest

from mclib.course import grading
from tests.book.sources import prose
from tests.mutants.__main__ import PAGES, judgements, summary, tally
from tests.mutants.trial import Outcome, try_solutions

SOLUTION = """
from mclib.course import check

def line(x, intercept):
    return 2 * x + intercept * 1

check("ex-line", line, strict=True)
"""


def fates(monkeypatch, intercept):
    monkeypatch.setitem(grading.GRADERS, "ex-line", {})

    @grading.grader("ex-line")
    def line(answer, rng):
        grading.require_close(answer(3.0, intercept), 6 + intercept)

    return {mutant: fate for _, mutant, fate in try_solutions([SOLUTION])}


def test_a_sound_grader_leaves_no_survivor(monkeypatch):
    found = fates(monkeypatch, 5.0)
    assert found["line: 2 * x → 3 * x"] == found["the answer: negated"] == "rejected"
    assert found["line: intercept * 1 → intercept"] == "unchanged"
    assert "survived" not in found.values()


def test_a_parameter_left_at_zero_is_exposed(monkeypatch):
    sign = "line: 2 * x + intercept * 1 → 2 * x - intercept * 1"
    assert fates(monkeypatch, 0.0)[sign] == "survived"


def test_an_unjudged_survivor_counts_against_the_graders():
    outcomes = [Outcome("ex-line", "a", fate) for fate in ("rejected", "survived")]
    assert summary(tally(1, outcomes))[0] == 0.5


@pytest.mark.parametrize("chapter", PAGES, ids=lambda n: Path(PAGES[n]).name)
def test_each_judgement_has_an_exercise_and_a_reason(chapter):
    for label, judged in judgements(chapter).items():
        assert f"{{solution}} {label}\n" in prose(PAGES[chapter])
        for judgement in judged.values():
            kind, _, reason = judgement.partition(": ")
            assert kind in ("same", "missed") and len(reason) > 5
