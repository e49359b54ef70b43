"""The two things that a test can say about a grader."""

from mclib.course._exercises import grade


def accepts(label, answer):
    """Assert that the exercise's grader passes `answer`."""
    outcome, reason = grade(label, answer)
    assert outcome == "right", f"{label} refused a right answer: {reason}"


def rejects(label, answer, fragment=""):
    """Assert that the grader fails `answer`, for a reason that contains `fragment`."""
    outcome, reason = grade(label, answer)
    assert outcome == "wrong", f"{label} did not reject a wrong answer: {reason}"
    assert fragment in reason, (
        f"{label} gave another reason than {fragment!r}: {reason}"
    )
