"""Put the workbook and the wheel in the site, and link each chapter to its own copy.

The environment variable ``MCLIB_REPOSITORY`` gives the address of the repository. It
turns on the buttons that need one, and the lines of a page that stand between
``% with a repository`` and ``% end``.
"""

import base64
import functools
import json
import os
import re
import shutil
import zipfile
from pathlib import Path
from urllib.parse import quote

from hatchling.builders.wheel import WheelBuilder
from sphinx.errors import ConfigError

from mclib.course._workbook import _book, _files, _pages

FOLDER = "downloads"

_OPTIONAL = re.compile(r"(?ms)^% with a repository\n(.*?)^% end\n")
# From file://, a browser shows a linked text file in place of saving it.
_SAVE = """
document.addEventListener("DOMContentLoaded", () => {{
  for (const link of document.querySelectorAll(".btn-download-source-button")) {{
    link.download = {name};
    link.removeAttribute("target");
    if (location.protocol === "file:")
      link.href = "data:application/x-ipynb+json;base64,{data}";
  }}
}});
"""


@functools.cache
def notebooks(root):
    """Return the workbook's files by path, and the path to offer for each page."""
    if not _book.chapter_files(root / "book"):
        return {}, {}
    book = _book.Book(root / "book")
    made = _pages.notebooks(book)
    offered = {page.source: page.path for page in book.chapters}
    files = {path: _files.serialise(notebook) for path, notebook in made.items()}
    return files, offered


def check_repository(app, config):
    """Refuse an address that would make dead buttons."""
    address = config.mclib_repository.strip().rstrip("/").removesuffix(".git")
    if address and not re.fullmatch(r"https://[\w.:-]+(/[\w.~-]+){2,}", address):
        raise ConfigError(
            "MCLIB_REPOSITORY must look like https://github.com/owner/name, "
            f"got {config.mclib_repository!r}"
        )
    config.mclib_repository = address


def fill_in(app, docname, source):
    """Write the wheel's name and the repository's address into a page."""
    if "{{wheel}}" in source[0]:
        address = app.config.mclib_repository
        wheel = f"{WheelBuilder(str(app.srcdir)).artifact_project_id}-py3-none-any.whl"
        text = _OPTIONAL.sub(r"\1" if address else "", source[0])
        source[0] = text.replace("{{wheel}}", wheel).replace("{{repository}}", address)


def add_buttons(app, pagename, templatename, context, doctree):
    """Offer a chapter's workbook notebook, and add the repository's buttons."""
    buttons, address = context.get("header_buttons", []), app.config.mclib_repository
    files, offered = notebooks(Path(app.srcdir))
    name = offered.get(Path(app.srcdir, f"{pagename}.ipynb"))
    for group in (b for b in buttons if b.get("label") == "download-buttons"):
        entries = [
            b for b in group["buttons"] if b["label"] != "download-source-button"
        ]
        whole = context["pathto"](f"{FOLDER}/workbook.zip", 1)
        if files:
            entries.insert(0, link("workbook", whole, "Workbook", "fas fa-file-zipper"))
        if name:
            own = context["pathto"](f"{FOLDER}/workbook/{name}", 1)
            entries.insert(0, link("download-source", own, ".ipynb", "fas fa-file"))
            data = base64.b64encode(files[name]).decode()
            app.add_js_file(None, body=_SAVE.format(name=json.dumps(name), data=data))
        group["buttons"] = entries
    if address:
        buttons.insert(0, link("repository", address, None, "fas fa-code-branch"))
    if address and name:
        project = address.removeprefix("https://github.com/")
        spec = f"gh/{project}" if project != address else f"git/{quote(address, '')}"
        launch = f"https://mybinder.org/v2/{spec}/HEAD?urlpath=lab/tree/workbook/{name}"
        buttons.insert(0, link("binder", launch, None, "fas fa-rocket"))


def link(label, url, text, icon):
    """Describe a button as the theme wants it."""
    tooltip = {
        "binder": "Run this chapter on Binder",
        "download-source": "Download this chapter as a notebook",
        "repository": "Source repository",
        "workbook": "Download every chapter, as a zip",
    }[label]
    button = {"type": "link", "url": url, "text": text, "icon": icon}
    return button | {"tooltip": tooltip, "label": f"{label}-button"}


def write_files(app, exception):
    """Write the notebooks, their zip and the wheel."""
    files, _ = notebooks(Path(app.srcdir))
    if exception or app.builder.format != "html" or not files:
        return
    folder = Path(app.outdir, FOLDER)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with zipfile.ZipFile(folder / "workbook.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            path = folder / "workbook" / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(data)
            archive.write(path, f"workbook/{name}")
    builder = WheelBuilder(str(app.srcdir))
    next(builder.build(directory=str(folder), versions=["standard"]))


def setup(app):
    """Register the extension."""
    address = os.environ.get("MCLIB_REPOSITORY", "")
    app.add_config_value("mclib_repository", address, "env")
    app.connect("config-inited", check_repository)
    app.connect("source-read", fill_in)
    app.connect("html-page-context", add_buttons, priority=600)
    app.connect("build-finished", write_files)
