"""Small repairs to what the stock extensions put in a page."""

import re

_EXERCISE_TITLE = re.compile(
    r"(\{exercise\} .*?) \((pencil and computer|pencil|computer)\)"
)


def flatten_exercise_titles(app, docname, source):
    """Avoid nested brackets: the box puts a pair of its own round the title."""
    source[0] = _EXERCISE_TITLE.sub(r"\1 · \2", source[0])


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


def setup(app):
    """Register the extension."""
    app.connect("source-read", flatten_exercise_titles)
    app.connect("doctree-read", drop_widget_state)
    app.connect("html-page-context", drop_unused_scripts, priority=900)
