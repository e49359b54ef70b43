"""The bibliography, in the two forms that a notebook shows."""

import re
from pathlib import Path
from typing import NamedTuple

_VENUE = ("journal", "booktitle", "publisher", "institution", "school", "howpublished")


class Work(NamedTuple):
    """A cited work."""

    authors: str  # as the text names them: "Black and Scholes"
    year: str
    reference: str


def read(folder: Path) -> dict[str, Work]:
    """Return the works in a folder's BibTeX files, by key."""
    from pybtex.database import parse_file

    works = {}
    for path in sorted(folder.glob("*.bib")):
        for key, entry in parse_file(path, encoding="utf-8").entries.items():
            fields = {name.lower(): _plain(text) for name, text in entry.fields.items()}
            people = entry.persons.get("author") or entry.persons.get("editor", [])
            names = [_plain(" ".join(p.prelast_names + p.last_names)) for p in people]
            names = [name.replace("others", "et al.") for name in names] or [key]
            short = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
            year = fields.get("year", "no date")
            venue = next((fields[name] for name in _VENUE if name in fields), "")
            place = f"{venue} {fields.get('volume', '')}".strip()
            place = ", ".join(filter(None, [place, fields.get("pages")]))
            title = f"*{fields.get('title', key)}*"
            link = f"<{fields['url']}>" if "url" in fields else ""
            parts = [f"{', '.join(names)} ({year})", title, place, link]
            reference = ". ".join(filter(None, parts)) + "." * (not link)
            works[key] = Work(short.replace("and et al.", "et al."), year, reference)
    return works


def _plain(text: str) -> str:
    return re.sub(r"[{}]|\\(?=[&%_])", "", text).replace("--", "–").replace("~", " ")
