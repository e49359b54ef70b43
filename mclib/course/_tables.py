"""Tables of results, for the page, JupyterLab and print."""

import html
import re
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from mclib._engine import Estimate
from mclib.course._figures import publish


def table(headers: Iterable[Any], rows: Iterable[Iterable[Any]]) -> None:
    """Display a table.

    Parameters
    ----------
    headers : sequence of str
        One plain-text heading per column.
    rows : sequence of sequences
        Strings appear as they are, floats to six significant digits, and an
        `Estimate` as its value ± its standard error.

    Examples
    --------
    >>> from mclib import Estimate
    >>> from mclib.course import table
    >>> table(["method", "n", "π"], [["plain", 10_000, Estimate(3.139, 0.016, 10_000)]])
    method       n              π
    plain   10,000  3.139 ± 0.016
    """
    head = [_cell(header) for header in headers]
    body = [[_cell(value) for value in row] for row in rows]
    for row in body:
        if len(row) != len(head):
            raise ValueError(
                f"each row needs {len(head)} cells, one a header; got {row}"
            )
    numeric = [
        2 * sum(bool(re.match(r"[-+−]?\.?\d", row[j])) for row in body) > len(body)
        for j in range(len(head))
    ]
    publish(
        {
            "text/html": _html(head, body, numeric),
            "text/markdown": _markdown(head, body, numeric),
            "text/plain": _plain([head, *body], numeric),
        }
    )


def _cell(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Estimate):
        return value._digits() + (" (warned)" if value.warnings else "")
    if isinstance(value, Integral) and not isinstance(value, bool):
        return f"{int(value):,}"
    return f"{value:,.6g}" if isinstance(value, float | np.floating) else str(value)


def _html(head: list[str], body: list[list[str]], numeric: list[bool]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        wrap = ";white-space:nowrap" if tag == "td" else ""
        return "".join(
            f'<{tag} style="text-align:{"right" + wrap if right else "left"}">'
            f"{html.escape(cell)}</{tag}>"
            for cell, right in zip(cells, numeric)
        )

    rows = "".join(f"<tr>{line('td', row)}</tr>" for row in body)
    return (
        '<div class="mclib-table" style="overflow-x:auto"><table>'
        f"<thead><tr>{line('th', head)}</tr></thead><tbody>{rows}</tbody></table></div>"
    )


def _markdown(head: list[str], body: list[list[str]], numeric: list[bool]) -> str:
    def line(cells: list[str]) -> str:
        escaped = (re.sub(r"([\\`*_{}\[\]<>|$&~])", r"\\\1", cell) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    rule = line(["--:" if right else ":--" for right in numeric])
    return "\n".join([line(head), rule, *map(line, body)])


def _plain(lines: list[list[str]], numeric: list[bool]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric)
        ).rstrip()
        for line in lines
    )
