"""Turn links between notebooks into numbered cross-references.

JupyterLab sees one notebook at a time, so a reference role that points into another
is dead there. The sources therefore use an ordinary link, such as
``[Theorem (Inversion)](../part1/02-inversion-and-rejection.ipynb#label)``. In the
built book that becomes "Theorem 2.1"; any other text is kept as it is.
"""

import functools
import json
import re
from pathlib import Path

_LINK = re.compile(r"\[([^\[\]]+)\]\((\.\./[\w/-]+\.ipynb)#([\w-]+)\)")
_BOX = re.compile(
    r"(Algorithm|Corollary|Definition|Example|Exercise|Lemma|Proposition|Remark|Theorem)"
    r"\s\(.+\)",
    re.DOTALL,
)


@functools.cache
def proof_labels(path):
    """Return the labels of a notebook's theorems and algorithms, which have a role."""
    cells = (
        json.loads(path.read_text(encoding="utf-8"))["cells"] if path.exists() else []
    )
    text = "".join("".join(cell["source"]) for cell in cells)
    return set(re.findall(r"\{prf:\w+\}.*\n:label: *(\S+)", text))


def as_role(folder, link):
    """Return the role that stands for a matched link in a notebook of `folder`."""
    text, target, label = link.groups()
    role = "prf:ref" if label in proof_labels((folder / target).resolve()) else "ref"
    return (
        f"{{{role}}}`{label}`"
        if _BOX.fullmatch(text)
        else f"{{{role}}}`{text} <{label}>`"
    )


def rewrite_links(app, docname, source):
    """Rewrite the prose of a notebook as Sphinx reads it."""
    path = Path(app.env.doc2path(docname))
    if path.suffix != ".ipynb":
        return
    role = functools.partial(as_role, path.parent)
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _LINK.sub(role, "".join(cell["source"]))
    source[0] = json.dumps(notebook, ensure_ascii=False)


def setup(app):
    """Register the extension."""
    app.connect("source-read", rewrite_links, priority=600)
