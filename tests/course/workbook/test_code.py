"""What is read from a cell without running it."""

import pytest

from mclib.course._workbook import _code
from tests.course.workbook.notebooks import code

BLANK = "def f(x):\n    'Say.'\n    raise NotImplementedError\n"


@pytest.mark.parametrize(
    ("source", "needed"),
    [
        ("x = x + y", "x y"),
        ("def f(a):\n    b = a\n    return g(b) + n\nn = 1", "g"),
        ("for i in r:\n    t = i\n    total += t", "r total"),
        ("if c:\n    n = 1\nn", "c n"),
        ("a[0] = [k for k in b]", "a b"),
        ("%pip install a\nimport numpy as np\nnp.e", ""),
    ],
)
def test_needs(source, needed):
    assert sorted(_code.needs(source)) == needed.split()


@pytest.mark.parametrize(
    ("source", "untouched"),
    [
        (
            BLANK + "y = ...\na = {'f': f, 'y': y, 'z': [..., ...]}\ncheck('ex-a', a)",
            True,
        ),
        (BLANK + "check('ex-a', {'f': f, 'y': 1})", False),
        (BLANK + "from mine import f\ncheck('ex-a', f)", False),
        ("a = {'y': ...}\na['y'] = 1\ncheck('ex-a', a)", False),
        ("a = [..., ...]\nb = a\nb[:] = 1, 2\ncheck('ex-a', a)", False),
        ("check('ex-a', defined_above)", False),
        (BLANK, False),
    ],
)
def test_is_untouched(source, untouched):
    assert _code.is_untouched(code(source)) == untouched
