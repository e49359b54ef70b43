"""Link each name of mclib in the book to its entry, and each entry to its chapters."""

import ast
import functools
import importlib
import json
import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective

_DOTTED = re.compile(r"[A-Za-z_]\w*(?:\.\w+)*")
_MOST_CHAPTERS = 8  # that an entry lists; the first is where the name is taught


@functools.cache
def public_names(root):
    """Return the full names in each module that has a page in the reference."""
    pages = sorted(Path(root).glob("book/library/*.md"))
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    modules = map(importlib.import_module, re.findall(r"automodule:: (\S+)", text))
    return {f"{m.__name__}.{name}" for m in modules for name in m.__all__}


@functools.cache
def cells(path, kind):
    """Return the sources of a notebook's cells of one kind; other pages have none."""
    if Path(path).suffix != ".ipynb":
        return []
    found = json.loads(Path(path).read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in found if cell["cell_type"] == kind]


def imported(path):
    """Map the names that a notebook imports from mclib to their full names."""
    aliases = {"mclib": "mclib"}
    for node in ast.walk(ast.parse("\n".join(cells(path, "code")))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mclib"):
            aliases |= {
                a.asname or a.name: f"{node.module}.{a.name}" for a in node.names
            }
    return aliases


def resolve(dotted, aliases, public):
    """Return the public name that `dotted` begins with, and how many words it has."""
    words = dotted.split(".")
    for length in range(len(words), 0, -1):
        full = ".".join([aliases.get(words[0], ""), *words[1:length]])
        if full in public:
            return full, length
    return None, 0


def resolve_in_prose(text, aliases, public):
    """Prose may name a package that its page has not imported."""
    dotted = _DOTTED.match(text)
    if not dotted:
        return None
    first = dotted[0].partition(".")[0]
    fallback = (
        {first: f"mclib.{first}"} if "." in dotted[0] or first[0].isupper() else {}
    )
    return resolve(dotted[0], fallback | aliases, public)[0]


def link_prose(app, doctree):
    """Wrap each piece of inline code that names something public in a link."""
    public, aliases = (
        public_names(app.srcdir),
        imported(app.env.doc2path(app.env.docname)),
    )
    for literal in list(doctree.findall(nodes.literal)):
        taken = nodes.reference | addnodes.pending_xref | nodes.title
        name = resolve_in_prose(literal.astext(), aliases, public)
        if name and not any(isinstance(node, taken) for node in ancestors(literal)):
            link = addnodes.pending_xref(
                "", literal.deepcopy(), refdomain="py", reftype="obj", reftarget=name
            )
            literal.parent.replace(literal, link)


def ancestors(node):
    """Yield the nodes that enclose `node`."""
    while node := node.parent:
        yield node


def link_code(app, pagename, templatename, context, doctree):
    """Link the same names in a notebook's highlighted code."""
    if doctree is None or not cells(path := app.env.doc2path(pagename), "code"):
        return
    public, aliases = public_names(app.srcdir), imported(path)
    entries = app.env.domains["py"].objects
    word, dot = r'<span class="n">(\w+)</span>', '<span class="o">.</span>'

    def link(match):
        spans = match[0].split(dot)
        name, length = resolve(".".join(re.findall(word, match[0])), aliases, public)
        if name not in entries:
            return match[0]
        page = app.builder.get_relative_uri(pagename, entries[name].docname)
        address = f"{page}#{entries[name].node_id}"
        anchor = f'<a class="entry" href="{address}">{dot.join(spans[:length])}</a>'
        return dot.join([anchor, *spans[length:]])

    after_dot = re.escape(dot)
    chain = rf"(?<!{after_dot}){word}(?:{after_dot}{word})*"
    context["body"] = re.sub(chain, link, context["body"])


@functools.cache
def chapters_using(root):
    """Map each public name to the numbers of the chapters that use or mention it."""
    public, found = public_names(root), {}
    for path in sorted(Path(root).glob("book/part*/*.ipynb"), key=lambda p: p.name):
        aliases, code = imported(path), "\n".join(cells(path, "code"))
        quoted = re.findall(r"`([^`\n]+)`", "\n".join(cells(path, "markdown")))
        used = {resolve(dotted, aliases, public)[0] for dotted in _DOTTED.findall(code)}
        used |= {resolve_in_prose(text, aliases, public) for text in quoted}
        for name in used - {None}:
            found.setdefault(name, []).append(int(path.name[:2]))
    return found


def add_chapters(app, what, name, obj, options, lines):
    """End an entry with links to its chapters."""
    chapters = chapters_using(app.srcdir).get(name, [])
    if chapters:
        links = [f":ref:`{n} <chapter-{n}>`" for n in chapters[:_MOST_CHAPTERS]]
        plural = "s" * (len(chapters) > 1)
        more = " and later" * (len(chapters) > _MOST_CHAPTERS)
        lines += ["", f"At work in chapter{plural} {', '.join(links)}{more}.", ""]


class Names(SphinxDirective):
    """List the public names of a module, each a link to its entry."""

    required_arguments = 1

    def run(self):
        """Return one paragraph of links."""
        module = importlib.import_module(self.arguments[0])
        paragraph = nodes.paragraph(classes=["names"])
        for name in module.__all__:
            target = f"{module.__name__}.{name}"
            paragraph += addnodes.pending_xref(
                "",
                nodes.literal(text=name),
                refdomain="py",
                reftype="obj",
                reftarget=target,
            )
            paragraph += nodes.Text(" ")
        return [paragraph]


def setup(app):
    """Register the extension."""
    app.add_directive("names", Names)
    app.connect("doctree-read", link_prose)
    app.connect("html-page-context", link_code)
    app.connect("autodoc-process-docstring", add_chapters, priority=600)
