"""Write the book's prose as Markdown that needs no extension."""

import posixpath
import re

from mclib.course._workbook import _myst
from mclib.course._workbook._book import Book, Page
from mclib.course._workbook._citations import Work
from mclib.course._workbook._myst import Block

_ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")
_LINK = re.compile(r"\[([^\[\]]+)\]\((?!\w+:)([\w./-]+)\.(?:ipynb|md)(?:#([\w-]+))?\)")
_SOLUTION_LINK = re.compile(r"\s*\[Solution\]\([^)]*\)")
_NAMED_BOX = re.compile(
    r"(?s)(Algorithm|Corollary|Definition|Example|Exercise|Lemma|Proposition|Remark"
    r"|Theorem)\s\(.+\)"
)
_BLUE, _GREEN, _GREY = "0,114,178", "0,158,115", "136,136,136"
_COLOURS = {  # the site's hues
    **dict.fromkeys(["exercise", "recalled", "solution"], "230,159,0"),
    **dict.fromkeys(["prf:proof", "hint", "dropdown"], _GREY),
    "prf:algorithm": _GREEN,
    "warning": "213,94,0",
}


class Writer:
    """Turns the blocks of one page into Markdown, and notes the works that it cites."""

    def __init__(
        self, book: Book, page: Page, works: dict[str, Work], solutions: bool
    ) -> None:
        self.book, self.page, self.works, self.solutions = book, page, works, solutions
        self.cited: set[Work] = set()

    def write(self, blocks: list[Block], link_solution: bool = True) -> str:
        """Return the Markdown of some blocks."""
        parts = (self._block(block, link_solution) for block in blocks)
        return "\n\n".join(part for part in parts if part)

    def _block(self, block: Block, link_solution: bool) -> str:
        if block.kind in ("target", "bibliography"):
            return ""
        if block.kind == "code":
            return block.text
        if block.kind == "heading":
            number = f"{block.number}. " if block.number else ""
            return f"{'#' * block.level} {number}{self._inline(block.text)}"
        if block.kind == "text":
            keep = link_solution and self.solutions
            text = block.text if keep else _SOLUTION_LINK.sub("", block.text)
            return self._inline(text).strip("\n")
        return self._box(block)

    def _box(self, box: Block) -> str:
        """Use a block quote: it still looks like a box where styles are stripped."""
        title = self._title(box)
        body = self.write(box.children, link_solution=box.kind != "recalled")
        body += " ∎" * (box.kind == "prf:proof" and not body.endswith(("$$", "|", "`")))
        colour = _COLOURS.get(box.style or box.kind, _BLUE)
        style = (
            f"margin:1em 0;padding:0.6em 1em;border-left:4px solid rgb({colour});"
            f"background:rgba({colour},0.08);color:inherit"
        )
        if box.folded:
            summary = title.replace("**", "")
            inside = (
                f"<details><summary><b>{summary}</b></summary>\n\n{body}\n\n</details>"
            )
        else:
            inside = f"\n{title}\n\n{body}\n"
        return f'<blockquote style="{style}">\n{inside}\n</blockquote>'

    def _title(self, box: Block) -> str:
        if box.kind == "recalled":
            box = self.book.exercises[box.text].box
        kind = box.kind.removeprefix("prf:").capitalize()
        title = self._inline(box.text)
        if box.kind == "exercise":
            name, *tags = re.split(r" (?=\([^()]*\)$)", title)
            return " ".join([f"**Exercise {box.number}: {name}**", *tags])
        if box.number:
            return f"**{kind} {box.number}**" + f" ({title})" * bool(title)
        if box.kind in ("admonition", "dropdown"):
            return f"**{title}**"
        return f"**{kind}**" + f" {title}" * (bool(title) and box.kind != "solution")

    def _inline(self, text: str) -> str:
        for formula in _myst.equations(text):
            number = self.book.targets[formula[2]].text.strip("()")
            text = text.replace(formula[0], f"$${formula[1]}\\tag{{{number}}}\n$$")
        return _ROLE.sub(self._role, _LINK.sub(self._file_link, text))

    def _file_link(self, link: re.Match[str]) -> str:
        text, file, label = link.groups()
        return self._link(label or self._label_of(file), _NAMED_BOX.sub("", text), text)

    def _role(self, role: re.Match[str]) -> str:
        kind, content = role.groups()
        if kind.startswith("cite"):
            return self._citation(kind, content)
        titled = re.fullmatch(r"(?s)(.*?)\s*<([^<>]+)>", content)
        text, label = titled.groups() if titled else ("", content)
        if kind == "doc":
            name = posixpath.basename(label)
            return self._link(self._label_of(label), text, f"the site's {name} page")
        if kind in ("ref", "prf:ref", "eq", "numref"):
            return self._link(label, text, f"the site's {label} page")
        return role[0]

    def _label_of(self, file: str) -> str:
        """Return the label that opens the page made from a source file."""
        for page in (*self.book.chapters, *self.book.references):
            if page.source.stem == posixpath.basename(file) and "solutions" not in file:
                return page.pieces[0].name
        return ""

    def _link(self, label: str, text: str, otherwise: str) -> str:
        """Link to a label; what is not in the workbook is only named."""
        if (target := self.book.targets.get(label)) is None:
            return text or otherwise
        if target.path.startswith("solutions/") and not self.solutions:
            return text or target.text
        here = posixpath.dirname(self.page.path) or "."
        path = posixpath.relpath(target.path, here)
        if not re.fullmatch(r"chapter-\d+|sol-.+", label):  # those open at the top
            path += f"#cell-id={target.cell}"
        return f"[{text or target.text}]({path})"

    def _citation(self, kind: str, content: str) -> str:
        named = []
        for entry in re.findall(r"(?:\{[^{}]*\}|[^,{}])+", content):
            before, _, key, after = re.split(r"()([\w:-]+)(?![^{}]*\})", entry.strip())
            if (work := self.works.get(key)) is None:
                named.append(key)
                continue
            self.cited.add(work)
            year = ", ".join(filter(None, [work.year, after.strip("{}")]))
            year = f"({year})" if kind == "cite:t" else year
            named.append(f"{before.strip('{}')} {work.authors} {year}".strip())
        return ", ".join(named) if kind == "cite:t" else f"({'; '.join(named)})"
