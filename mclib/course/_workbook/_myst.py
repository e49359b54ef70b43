"""Parse the part of MyST that the book uses: boxes, targets and headings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

_FENCE = re.compile(r"\s*(:{3,}|`{3,}|~{3,})(?:\{([\w:-]+)\}\s*(.*)|([^`]*))")
_OPTION = re.compile(r"\s*:([\w-]+):\s*(.*)")
_TARGET = re.compile(r"\(([\w-]+)\)=\s*")
_HEADING = re.compile(r"(#{1,6}) +(.*)")
_EQUATION = re.compile(r"(?s)\$\$((?:(?!\$\$).)*)\$\$(?: *\(([\w-]+)\)(?= *(?:\n|$)))?")


@dataclass
class Block:
    """A stretch of a page.

    `kind` is ``"text"``, ``"code"``, ``"heading"``, ``"target"``, or the name of a
    directive, whose title is then `text`.
    """

    kind: str
    text: str = ""
    label: str = ""
    level: int = 0
    folded: bool = False
    style: str = ""
    children: list["Block"] = field(default_factory=list)
    number: str = ""

    def walk(self) -> Iterator["Block"]:
        """Yield this block and all those inside it."""
        yield self
        for child in self.children:
            yield from child.walk()


def parse(source: str) -> list[Block]:
    """Split Markdown into blocks. What is not understood stays as text."""
    lines = source.replace("\r\n", "\n").split("\n")
    blocks: list[Block] = []
    while lines:
        line = lines.pop(0)
        fence = _FENCE.fullmatch(line)
        if fence and (fence[2] or not fence[1].startswith(":")):
            body = _until_closed(lines, fence[1])
            if fence[2]:
                blocks.append(_directive(fence[2], fence[3].strip(), body))
            else:
                closing = line[: fence.end(1)]
                blocks.append(Block("code", "\n".join([line, *body, closing])))
        elif target := _TARGET.fullmatch(line):
            blocks.append(Block("target", label=target[1]))
        elif heading := _HEADING.fullmatch(line):
            blocks.append(Block("heading", heading[2], level=len(heading[1])))
        elif blocks and blocks[-1].kind == "text":
            blocks[-1].text += f"\n{line}"
        elif line.strip():
            blocks.append(Block("text", line))
    return blocks


def equations(text: str) -> Iterator[re.Match[str]]:
    """Yield each displayed formula that has a label, as (formula, label)."""
    return (found for found in _EQUATION.finditer(text) if found[2])


def _until_closed(lines: list[str], fence: str) -> list[str]:
    body = []
    while lines:
        line = lines.pop(0)
        if line.strip().startswith(fence) and not line.strip().strip(fence[0]):
            break
        body.append(line)
    return body


def _directive(kind: str, title: str, body: list[str]) -> Block:
    options = {}
    while body and (option := _OPTION.fullmatch(body[0])):
        options[option[1]] = option[2].strip()
        del body[0]
    classes = options.get("class", "").split()
    return Block(
        kind,
        title,
        label=options.get("label", options.get("name", "")),
        folded=kind == "dropdown" or "dropdown" in classes,
        style=next((name for name in classes if name != "dropdown"), kind),
        children=parse("\n".join(body)),
    )
