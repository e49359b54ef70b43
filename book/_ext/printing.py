"""Adapt the notebooks to paper; printing.sty holds the typography."""

from docutils import nodes
from sphinx import addnodes
from sphinx.builders.latex.nodes import thebibliography
from sphinx.transforms.post_transforms import SphinxPostTransform

from mclib.course._figures import CAPTION_PREFIX

BIBLIOGRAPHY = "book/reference/bibliography"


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
            for image in forms["image/png"].findall(nodes.image):
                image["scale"] = 72  # brings its type down to the size of the text
            bundle.replace_self(
                [
                    latex(r"\begin{bookfigure}"),
                    *forms["image/png"].children,
                    latex(r"\bookcaption"),
                    nodes.paragraph(text=text.removeprefix(CAPTION_PREFIX)),
                    latex(r"\end{bookfigure}"),
                ]
            )


class PrintBoxes(SphinxPostTransform):
    """Give boxes the anchors that links expect, and set proofs as running text."""

    default_priority = 800
    formats = ("latex",)

    def run(self):
        """Transform the boxes of the document."""
        for box in list(self.document.findall(nodes.Admonition)):
            anchor = r"\phantomsection"
            if "exercise" in box["classes"]:
                anchor += rf"\label{{{box['docname']}:{box['label']}}}"
            if "label" in box:
                box.parent.insert(box.parent.index(box), latex(anchor))
            elif box["ids"] == ["proof"]:
                box.parent.replace(box, [*box.children, latex(r"\bookqed")])
        # LaTeX does not count the exercises, and would print their section's number.
        for link in list(self.document.findall(addnodes.number_reference)):
            plain = nodes.reference("", link.astext(), **link.attributes)
            link.parent.replace(link, plain)


class PrintTables(SphinxPostTransform):
    """Wrap the columns of wide tables, and let long ones run over the page."""

    default_priority = 800
    formats = ("latex",)
    line_length = 80  # characters
    unbroken_rows = 10

    def run(self):
        """Transform the tables of the document."""
        for table in list(self.document.findall(nodes.table)):
            rows = [
                [len(cell.astext()) for cell in row] for row in table.findall(nodes.row)
            ]
            columns = list(zip(*rows, strict=True))
            if sum(map(max, columns)) <= self.line_length:
                continue
            # The constant leaves room for a long word in a column of short entries.
            widths = [12 + sum(column) // len(column) for column in columns]
            spec = "".join(
                rf">{{\raggedright\arraybackslash}}\X{{{width}}}{{{sum(widths)}}}"
                for width in widths
            )
            table.parent.insert(
                table.parent.index(table), addnodes.tabular_col_spec(spec=spec)
            )
            if len(rows) > self.unbroken_rows:
                table["classes"].append("longtable")


class PrintParts(SphinxPostTransform):
    """Make the landing page a preface, and group the other pages into their parts."""

    default_priority = 900
    formats = ("latex",)

    def run(self):
        """Rearrange the assembled book, where each page hangs off the landing page."""
        pages = {
            page["docname"]: page
            for page in self.document.findall(addnodes.start_of_file)
        }
        if not pages:
            return
        for page in pages.values():
            page.parent.remove(page)
        for buttons in list(self.document.findall(nodes.container)):
            if "doors" in buttons["classes"]:
                buttons.parent.remove(buttons)
        for works in list(self.document.findall(thebibliography)):
            works.parent.remove(works)  # Sphinx puts them last, away from their page
            pages[BIBLIOGRAPHY] += works
        # The writer spends the outermost title on the cover.
        book = nodes.section("", nodes.title(text=self.config.html_title))
        book += [latex(r"\unnumberedchapters"), *self.document.children]
        for part in self.config.external_site_map.root.subtrees:
            style = "numbered" if part.numbered else "unnumbered"
            book += latex(rf"\bookpart{{{part.caption}}}\{style}chapters")
            book += [pages[name] for name in part.files()]
        self.document[:] = [book]


def setup(app):
    """Register the extension."""
    app.add_post_transform(PrintBoxes)
    app.add_post_transform(PrintTables)
    app.add_post_transform(PrintParts)
    app.add_post_transform(PrintCells)
