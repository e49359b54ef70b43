"""Small repairs to what the stock extensions put in a page."""

import html
import re

from bs4 import BeautifulSoup
from docutils import nodes

_EXERCISE_TITLE = re.compile(
    r"(\{exercise\} .*?) \(((?:warm-up|core|challenge), [a-z ]+)\)"
)
_PUNCTUATED_MATHS = re.compile(r'\(?<span class="math [^>]*>[^<]*</span>[.,;:?!)]+')
_FOLDED_PARTS = ("Solutions", "The library")


def flatten_exercise_titles(app, docname, source):
    """Avoid nested brackets: the box puts a pair of its own round the title."""
    source[0] = _EXERCISE_TITLE.sub(r"\1 · \2", source[0])


def give_way_to_boxes(app, doctree):
    """Rename a heading whose anchor is a box's label, so that links reach the box."""
    labels = {node.get("label") for node in doctree.findall(nodes.Element)}
    for section in doctree.findall(nodes.section):
        section["ids"] = [f"{x}-section" if x in labels else x for x in section["ids"]]


def drop_unused_scripts(app, pagename, templatename, context, doctree):
    """Drop Thebe, which is unused here and whose snippet throws if written twice."""
    for key in ("script_files", "css_files"):
        context[key][:] = [
            asset
            for asset in context[key]
            if "thebe" not in f"{asset.filename}{asset.attributes}".lower()
        ]


def drop_widget_state(app, doctree):
    """Keep the explorers' widgets out of the page, which has their frames already."""
    app.env.nb_metadata[app.env.docname].pop("js_files", None)


def fold_long_lists(app, pagename, templatename, context, doctree):
    """Fold the sidebar's look-up lists, except the one that holds this page."""
    unfolded = context["generate_toctree_html"]

    def folded(*args, **kwargs):
        sidebar = BeautifulSoup(str(unfolded(*args, **kwargs)), "html.parser")
        for caption in sidebar.select("p.caption"):
            if caption.get_text() in _FOLDED_PARTS:
                pages = caption.find_next_sibling("ul")
                fold = caption.wrap(sidebar.new_tag("details"))
                fold.append(pages.extract())
                caption.name, caption.attrs = "summary", {"class": "caption"}
                if pages.select(".current"):
                    fold["open"] = ""
        return sidebar

    context["generate_toctree_html"] = folded


def tie_punctuation(app, pagename, templatename, context, doctree):
    """Keep a comma or a full stop on the line of the formula that it follows."""
    if "body" in context:
        tied = r'<span class="unbroken">\g<0></span>'
        context["body"] = _PUNCTUATED_MATHS.sub(tied, context["body"])


def mark_citations(app, pagename, templatename, context, doctree):
    """Make the bibliography's entries items of its list, for screen readers."""
    if "body" in context:
        context["body"] = context["body"].replace('"doc-biblioentry"', '"listitem"')


def describe(app, pagename, templatename, context, doctree):
    """Tell search engines, link previews and reference managers what a page is."""
    config, title = app.config, re.sub("<.*?>", "", context.get("title", ""))
    tags = [
        ("name", "description", config.book_description),
        ("property", "og:title", html.unescape(title) or config.html_title),
        ("property", "og:description", config.book_description),
        ("name", "citation_title", config.html_title),
        ("name", "citation_author", config.author),
        ("name", "citation_publication_date", config.copyright),
    ]
    context["metatags"] = context.get("metatags", "") + "".join(
        f'<meta {kind}="{key}" content="{html.escape(value)}">\n'
        for kind, key, value in tags
    )


def setup(app):
    """Register the extension."""
    app.add_config_value("book_description", "", "html")
    app.connect("html-page-context", describe)
    app.connect("html-page-context", tie_punctuation)
    app.connect("html-page-context", mark_citations)
    app.connect("html-page-context", fold_long_lists, priority=900)
    app.connect("source-read", flatten_exercise_titles)
    app.connect("doctree-read", give_way_to_boxes, priority=400)  # before the contents
    app.connect("doctree-read", drop_widget_state)
    app.connect("html-page-context", drop_unused_scripts, priority=900)
