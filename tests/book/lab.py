"""Start a real JupyterLab on loopback, apart from the user's own settings."""

import contextlib
import json
import os
import secrets
import subprocess
import sys
import time


@contextlib.contextmanager
def jupyterlab(folder):
    """Serve `folder`, and yield the server's address and its token."""
    private, token = folder / ".jupyter", secrets.token_hex(16)
    settings = private / "settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Keep cells in the document when they scroll out of sight.
    (settings / "tracker.jupyterlab-settings").write_text(
        '{"windowingMode": "none"}', encoding="utf-8"
    )
    environment = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_CONFIG_DIR": str(private / "config"),
        "JUPYTER_DATA_DIR": str(private / "data"),
        "JUPYTER_RUNTIME_DIR": str(private / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(private / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(private / "workspaces"),
    }
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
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
