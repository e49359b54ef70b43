"""The catalogue of faults matches the library, and only real catches count."""

import ast

import pytest

from tests.faults.__main__ import verdict
from tests.faults.catalogue import FAULTS, ROOT, Fault
from tests.faults.trial import Catch, Inconclusive, Trial, notebooks, unit_tests


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_a_fault_applies_once_and_changes_the_code(fault):
    faulty = fault.source(ROOT)
    compile(faulty, fault.file, "exec")
    sound = (ROOT / "mclib" / fault.file).read_text(encoding="utf-8")
    assert ast.dump(ast.parse(faulty)) != ast.dump(ast.parse(sound))
    assert len(notebooks(ROOT, fault, likely_only=True)) == 2 * len(fault.chapters)


def test_this_file_is_not_allowed_to_catch_a_fault():
    files = unit_tests(ROOT, FAULTS["control-added"])
    assert "tests/test_engine.py" in files
    assert "tests/test_faults.py" not in files


@pytest.mark.parametrize(
    ("by_notebook", "by_test", "others", "passes"),
    [
        (9, 1, [], True),
        (8, 2, [], False),
        (19, 0, [None], False),
        (19, 0, [Inconclusive()], False),
    ],
)
def test_the_verdict(by_notebook, by_test, others, passes):
    cell, test = Catch("a.ipynb", "", ""), Catch("test_a.py", "", "")
    assert verdict([cell] * by_notebook + [test] * by_test + others) is passes


def plant(tmp_path, new, test):
    """Try one test on a toy project whose ``ANSWER = 1`` becomes ``ANSWER = new``."""
    files = {"mclib/__init__.py": "ANSWER = 1", "tests/test_toy.py": test}
    for name, text in files.items():
        path = tmp_path / "toy" / name
        path.parent.mkdir(parents=True)
        path.write_text(f"import mclib\n{text}\n")
    fault = Fault("toy", "__init__.py", "1", new, [])
    return Trial(tmp_path / "toy", tmp_path).catch(fault)


def test_a_failed_test_is_a_catch_and_the_project_is_untouched(tmp_path):
    caught = plant(tmp_path, "2", "def test_it(): assert mclib.ANSWER == 1")
    assert (caught.test, caught.by_notebook) == ("test_it", False)
    assert "ANSWER = 1" in (tmp_path / "toy/mclib/__init__.py").read_text()


@pytest.mark.parametrize(
    ("new", "test", "message"),
    [
        ("1 / 0", "def test_it(): assert mclib.ANSWER == 1", "does not import"),
        ("2", "assert mclib.ANSWER == 1", "outside any test"),
        ("2", "def test_it(): assert mclib.ANSWER == 3", "without any fault"),
    ],
)
def test_other_failures_are_not_catches(tmp_path, new, test, message):
    with pytest.raises(Inconclusive, match=message):
        plant(tmp_path, new, test)
