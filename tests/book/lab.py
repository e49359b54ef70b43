"""Let ``mclib start`` open a real JupyterLab on loopback, with settings of its own."""

import contextlib
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_SERVER = {
    "ServerApp": {"ip": "127.0.0.1", "port": 0, "allow_root": True},
    "LabApp": {
        "open_browser": False,
        "expose_app_in_browser": True,
        "news_url": None,
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "extension_manager": "readonly",
    },
}


@contextlib.contextmanager
def mclib_start(folder, **variables):
    """Run ``mclib start`` in `folder`, and yield the server's address and its token."""
    private = Path(tempfile.mkdtemp(prefix=".jupyter", dir=folder))
    token = secrets.token_hex(16)
    settings = private / "settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Keep cells in the document when they scroll out of sight.
    (settings / "tracker.jupyterlab-settings").write_text(
        '{"windowingMode": "none"}', encoding="utf-8"
    )
    (private / "config").mkdir()
    (private / "config/jupyter_lab_config.json").write_text(
        json.dumps(_SERVER), encoding="utf-8"
    )
    environment = os.environ | variables
    environment |= {
        "JUPYTER_TOKEN": token,
        "JUPYTER_CONFIG_DIR": str(private / "config"),
        "JUPYTER_DATA_DIR": str(private / "data"),
        "JUPYTER_RUNTIME_DIR": str(private / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(private / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(private / "workspaces"),
    }
    command = [sys.executable, "-m", "mclib", "start"]
    log = private / "server.log"
    with (
        log.open("wb") as output,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=output
        ) as server,
    ):
        try:
            yield _address(server, private / "runtime", log), token
        finally:
            server.terminate()


def _address(server, runtime, log):
    give_up = time.monotonic() + 180
    while server.poll() is None and time.monotonic() < give_up:
        for record in runtime.glob("jpserver-*.json"):
            with contextlib.suppress(json.JSONDecodeError):  # still being written
                return json.loads(record.read_text(encoding="utf-8"))["url"]
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read_text(encoding='utf-8')}")


def run_all(page):
    """Wait for the notebook's kernel, then run every cell to its end."""
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        "?.status === 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")


def wait_for_notebook(page, path):
    page.wait_for_function(
        "path => window.jupyterapp?.shell.currentWidget?.context?.path === path",
        arg=path,
    )


def shown(page, selector):
    """Locate elements in the notebook whose tab is in front."""
    return page.locator(f".jp-NotebookPanel:not(.lm-mod-hidden) {selector}")


def type_into(page, cell, code):
    """Replace a cell's code, and run it."""
    cell.scroll_into_view_if_needed()
    cell.locator(".cm-content").press("ControlOrMeta+a")
    page.keyboard.insert_text(code)
    page.keyboard.press("Control+Enter")


def save(page):
    page.evaluate("jupyterapp.shell.currentWidget.context.save().then(() => 0)")
