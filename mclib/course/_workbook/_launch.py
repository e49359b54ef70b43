"""Open a workbook in JupyterLab."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

from mclib.course._workbook import _files
from mclib.course._workbook._pages import WELCOME
from mclib.course._workbook._update import PRIVATE

# Authors have this extension, which would take over the drawing of plain Markdown.
_PAGE_CONFIG = b'{"disabledExtensions": {"jupyterlab-myst": true}}\n'


def launch(folder: Path) -> int:
    """Run JupyterLab on the welcome notebook until it is shut down."""
    if importlib.util.find_spec("jupyterlab") is None:
        raise ModuleNotFoundError(name="jupyterlab")
    folder = folder.resolve()
    settings = folder / PRIVATE / "jupyter"
    _files.write(settings / "labconfig" / "page_config.json", _PAGE_CONFIG)
    search = filter(None, [str(settings), os.environ.get("JUPYTER_CONFIG_PATH")])
    environment = os.environ | {"JUPYTER_CONFIG_PATH": os.pathsep.join(search)}
    command = [
        *(sys.executable, "-m", "jupyterlab"),
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{WELCOME}",
    ]
    if os.name == "posix":  # so that signals go to the server itself
        sys.stdout.flush()
        os.execve(sys.executable, command, environment)
    with subprocess.Popen(command, env=environment) as server:
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:
                continue  # the server has had it too
