"""Turn links between notebooks into numbered cross-references.

JupyterLab sees one notebook at a time, so a reference role that points into another
is dead there. The sources therefore use an ordinary link, such as
``[Theorem (Inversion)](../part1/02-inversion-and-rejection.ipynb#label)``. In the
built book that becomes "Theorem 2.1"; any other text is kept as it is.
"""

import json
import re

_LINK = re.compile(r"\[([^\[\]]+)\]\(\.\./[\w/-]+\.ipynb#([\w-]+)\)")
_BOX = re.compile(
    r"(Algorithm|Corollary|Definition|Example|Exercise|Lemma|Proposition|Remark|Theorem)"
    r"\s\(.+\)",
    re.DOTALL,
)


def as_role(link):
    """Return the role that stands for a matched link."""
    text, label = link.groups()
    box = _BOX.fullmatch(text)
    if box is None:
        return f"{{ref}}`{text} <{label}>`"
    return f"{{ref}}`{label}`" if box[1] == "Exercise" else f"{{prf:ref}}`{label}`"


def rewrite_links(app, docname, source):
    """Rewrite the prose of a notebook as Sphinx reads it."""
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _LINK.sub(as_role, "".join(cell["source"]))
    source[0] = json.dumps(notebook, ensure_ascii=False)


def setup(app):
    """Register the extension."""
    app.connect("source-read", rewrite_links, priority=600)
