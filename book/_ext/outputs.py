"""Show what a cell prints as a book would: quiet ticks, and no empty verdicts."""

import html
import itertools

from docutils import nodes
from names import ancestors
from sphinx.transforms.post_transforms import SphinxPostTransform

_MOST_TICKS = 4  # shown in a row under a folded cell


class DropBlankVerdicts(SphinxPostTransform):
    """Remove "not attempted yet", which means nothing where no one can type."""

    default_priority = 2  # before one form of each output is chosen

    def run(self):
        """Remove the output of each starter cell."""
        for form in list(self.document.findall(nodes.container)):
            if form.get("mime_type") == "text/plain" and form.astext().startswith("○"):
                outputs = form.parent.parent
                outputs.remove(form.parent)
                if not outputs.children:
                    outputs.parent.remove(outputs)


class QuietChecks(SphinxPostTransform):
    """Set the lines of passed checks as a list, apart from other printed text."""

    default_priority = 500
    formats = ("html",)

    def run(self):
        """Split each printed stream into runs of checks and runs of text."""
        for block in list(self.document.findall(nodes.literal_block)):
            if "stream" in block["classes"] and "✓ " in block.astext():
                runs = itertools.groupby(entries(block.astext()), is_check)
                folded = is_folded(block)
                block.parent.replace(
                    block,
                    [
                        ticks(run, folded) if ticked else text(run, block)
                        for ticked, run in runs
                    ],
                )


def is_folded(node):
    """Tell whether `node` belongs to a cell whose code is folded away."""
    return any("tag_hide-input" in outer["classes"] for outer in ancestors(node))


def is_check(entry):
    """Tell whether a printed entry is a passed check."""
    return entry.startswith("✓ ")


def entries(printed):
    """Split printed text into lines, keeping a check's indented lines with it."""
    found = []
    for line in printed.splitlines():
        if found and is_check(found[-1]) and line.startswith("  "):
            found[-1] += f": {line.strip()}"
        else:
            found.append(line)
    return found


def ticks(checks, folded):
    """Return a list with each claim in words, and its evidence in a lighter tone."""
    items = []
    for check in checks:
        claim, colon, evidence = html.escape(check.removeprefix("✓ ")).partition(": ")
        items.append(f"<li>{claim}<span>{colon}{evidence}</span></li>")
    listed = f'<ul class="passed" aria-label="Passed checks">{"".join(items)}</ul>'
    if folded and len(items) > _MOST_TICKS:
        summary = f"<summary>{len(items)} checks passed</summary>"
        listed = f'<details class="checks">{summary}{listed}</details>'
    return nodes.raw("", listed, format="html")


def text(lines, block):
    """Return a block like `block` that holds only `lines`."""
    printed = "\n".join(lines)
    return nodes.literal_block(printed, printed, **block.attributes)


def setup(app):
    """Register the extension."""
    app.add_post_transform(DropBlankVerdicts)
    app.add_post_transform(QuietChecks)
