"""Submissions are found and read as they really arrive. No kernel starts here."""

import csv
import io
import json
import zipfile
from pathlib import Path

import pytest

from mclib.course._marking import _report, _submissions
from mclib.course._marking._marks import Mark
from mclib.course._marking._submissions import Batch
from mclib.course._workbook._update import update
from tests.course.workbook.notebooks import code, exercise, notebook, prose, small_book

SOURCE = 'é = 1\ncheck("ex-a", é)'
TEXT = json.dumps(notebook(code(SOURCE)), indent=1, ensure_ascii=False)
GOOD = TEXT.encode()


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def zipped(entries):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return file.getvalue()


def batch(files):
    for name, data in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)
    return Batch([Path()])


def faults(files):
    return {each.name: each.fault for each in batch(files).submissions}


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").replace("\\n", "\\r\\n").encode(),
        json.dumps({"cells": [{"cell_type": "code", "source": SOURCE}]}).encode(),
    ],
    ids=["byte-order mark", "UTF-16", "CRLF", "stripped"],
)
def test_each_way_of_saving_reads_the_same(data):
    (found,) = batch({"a.ipynb": data}).submissions
    assert [cell["source"] for cell in found.cells] == [SOURCE]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (GOOD[:-30], "cut short"),
        (TEXT.encode("cp1252"), "not UTF-8"),
        (b"%PDF-1.7", "a PDF"),
        (b"<!DOCTYPE html>", "a web page"),
        (b"import numpy", "not a notebook"),
        (b"[1]", "no list of cells"),
        (b'{"cells": [3]}', "cell 1"),
        (b'{"worksheets": []}', "format 3"),
        (b'{"a":' * 100_000, "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_names_its_cause_and_spoils_no_other(data, cause):
    found = faults({"a.ipynb": data, "b.ipynb": GOOD})
    assert cause in found["a.ipynb"] and found["b.ipynb"] == ""


def test_renamed_and_nested_files_are_found_and_litter_is_not():
    inner = zipped({"hw/Zoe\u0308.ipynb": GOOD, "__MACOSX/hw/._a.ipynb": b"\0"})
    found = batch(
        {
            "a/b/Week 2 (1).IPYNB": GOOD,
            "a/c.ipynb.txt": GOOD,
            "a/download": GOOD,
            "a/.ipynb_checkpoints/c-checkpoint.ipynb": GOOD,
            "a/venv/pyvenv.cfg": b"",
            "a/venv/lib/example.ipynb": GOOD,
            "all.zip": zipped(
                {"zoe.zip": inner, "win\\d.ipynb": GOOD, "e.pdf": b"%PDF"}
            ),
        }
    )
    assert {each.name: each.fault for each in found.submissions} == dict.fromkeys(
        [
            *("a/b/Week 2 (1).IPYNB", "a/c.ipynb.txt", "a/download"),
            *("all.zip/win/d.ipynb", "all.zip/zoe.zip/hw/Zoë.ipynb"),
        ],
        "",
    )
    assert found.passed_over == ["all.zip/e.pdf"]


def test_a_name_in_unflagged_utf8_is_decoded():
    data = zipped({"XX.ipynb": GOOD}).replace(b"XX.ipynb", "é.ipynb".encode())
    assert list(faults({"a.zip": data})) == ["a.zip/é.ipynb"]


def test_a_file_given_twice_is_marked_once():
    batch({"a/b.ipynb": GOOD})
    assert len(Batch([Path("a"), Path("a/b.ipynb"), Path()]).submissions) == 1


def test_no_name_in_a_zip_becomes_a_path(tmp_path):
    uses = json.dumps(notebook(code("import tools"))).encode()
    entries = {"../../a.ipynb": uses, "../../tools.py": b"x = 1", "/b.ipynb": GOOD}
    first, second = batch({"in/c.zip": zipped(entries)}).submissions
    assert first.companions == {"tools.py": b"x = 1"} and not second.fault
    assert [path.name for path in tmp_path.rglob("*.*")] == ["c.zip"]


def test_a_companion_cannot_stand_in_for_an_installed_module():
    uses = json.dumps(notebook(code("import numpy\nopen('a.csv')"))).encode()
    files = {"s/a.ipynb": uses, "s/numpy.py": b"", "s/a.csv": b"1", "s/b.csv": b"2"}
    assert batch(files).submissions[0].companions == {"a.csv": b"1"}


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("MAX_FILE", len(GOOD) - 1, "larger than the limit"),
        ("MAX_UNPACKED", len(GOOD), "unpacks beyond the limit"),
        ("MAX_ENTRIES", 1, "entries"),
        ("MAX_NESTING", 1, "nested"),
    ],
)
def test_a_limit_is_named(monkeypatch, limit, value, cause):
    monkeypatch.setattr(_submissions, limit, value)
    (fault,) = faults({"a.zip": zipped({"b.zip": zipped({"c.ipynb": GOOD})})}).values()
    assert cause in fault


def test_a_broken_or_empty_zip_gets_a_row():
    whole = zipped({"a.ipynb": GOOD})
    found = faults({"a.zip": whole[:50], "b.zip": zipped({"a.pdf": b"%PDF"})})
    assert "cannot be read" in found["a.zip"] and "no notebook" in found["b.zip"]


def test_of_a_whole_workbook_only_the_chapters_are_marked(tmp_path):
    worked = [prose("## F\n\n:::{solution} ex-f\nSo.\n:::"), code('check("ex-f", 1)')]
    update(Path("w"), small_book(tmp_path / "s/book", *exercise("f"), solutions=worked))
    assert Path("w/solutions/f.ipynb").exists()
    assert [each.name for each in Batch([Path("w")]).submissions] == [
        "w/01-darts.ipynb"
    ]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_nothing_in_the_csv_can_run_as_a_formula(delimiter):
    texts = ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", "a\r\n=1", "a;=1", 'a;"=1', "é"]
    data = _report.as_csv(Mark(text, text, "", "error", text) for text in texts)
    rows = list(csv.reader(data.decode("utf-8-sig").splitlines(), delimiter=delimiter))
    assert len(rows) == len(texts) + 1 and data.startswith(b"\xef\xbb\xbf")
    assert [c for row in rows for c in row if c.strip().startswith(tuple("=+-@"))] == []
