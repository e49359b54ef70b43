"""Adapt the notebooks to paper; printing.sty holds the typography."""

from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform

from mclib.course._figures import CAPTION_PREFIX


def latex(text):
    """Return a node that LaTeX receives as it is."""
    return nodes.raw("", text, format="latex")


class PrintCells(SphinxPostTransform):
    """Leave out folded code, and set each figure above its caption."""

    default_priority = 3  # before one form of each output is chosen
    formats = ("latex",)

    def run(self):
        """Transform the cells of the document."""
        for node in list(self.document.findall(nodes.container)):
            if node.get("nb_element") == "mime_bundle":
                self.caption(node)
            elif "tag_hide-input" in node["classes"]:
                for child in list(node.children):
                    if "cell_input" in child["classes"]:
                        node.remove(child)

    def caption(self, bundle):
        """Replace a figure's forms by its picture and its caption."""
        forms = {form["mime_type"]: form for form in bundle.children}
        text = forms["text/plain"].astext() if "text/plain" in forms else ""
        if "image/png" in forms and text.startswith(CAPTION_PREFIX):
            bundle.replace_self(
                [
                    latex(r"\begin{bookfigure}"),
                    *forms["image/png"].children,
                    latex(r"\bookcaption"),
                    nodes.paragraph(text=text.removeprefix(CAPTION_PREFIX)),
                    latex(r"\end{bookfigure}"),
                ]
            )


def setup(app):
    """Register the extension."""
    app.add_post_transform(PrintCells)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
