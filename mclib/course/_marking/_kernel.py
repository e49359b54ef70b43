"""A kernel in a scratch folder, which is killed if a cell takes too much."""

import asyncio
import contextlib
import json
import logging
import math
import os
import subprocess
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

from mclib.course._exercises import TIMEOUT
from mclib.course._marking._recorder import NAME

MEMORY = 2 * 10**9  # bytes, for a kernel and its children

Event = dict[str, Any]

_START_UP = 300  # seconds
_QUIET = logging.Logger(__name__, logging.CRITICAL)
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"
)


@dataclass(frozen=True)
class Settings:
    """What every notebook of a batch is run with."""

    timeout: float = 60.0  # seconds for a cell
    graders: tuple[str, ...] = ()
    memory: int = MEMORY
    cancelled: threading.Event = field(default_factory=threading.Event)


class KernelLost(Exception):
    """The kernel died or was killed. The message says why, of the cell that ran."""


class _Client(NotebookClient):
    def output(self, *_args: Any, **_options: Any) -> None:
        """Keep no output: a cell may print without end."""


class Kernel:
    """The running Python's own kernel, whichever one the notebook asks for."""

    def __init__(self, scratch: Path, settings: Settings) -> None:
        self.scratch, self.settings = scratch, settings
        self.log = scratch / "events"
        self.family: list[psutil.Process] = []
        self.listed_at = -math.inf
        self.manager = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(scratch / "kernel.json"),
            log=_QUIET,
        )
        # A socket in the scratch folder opens no port, but its path must be short.
        if os.name == "posix" and len(os.fsencode(scratch)) < 80:
            self.manager.transport, self.manager.ip = "ipc", str(scratch / "socket")
        self.client = _Client(
            new_notebook(cells=[new_code_cell()]),
            km=self.manager,
            allow_errors=True,
            record_timing=False,
            store_widget_state=False,
            startup_timeout=_START_UP,
            log=_QUIET,
        )

    async def start(self) -> None:
        """Start the kernel, and put the recorder in it."""
        search = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        environment = os.environ | _ONE_THREAD
        environment |= {
            "IPYTHONDIR": str(self.scratch / "ipython"),
            "MPLBACKEND": "agg",
            "PYTHONBREAKPOINT": "0",
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, filter(None, search))),
        }
        await self.client.async_start_new_kernel(
            cwd=str(self.scratch / "work"),
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        await self.client.async_start_new_kernel_client()
        patience = max(TIMEOUT, self.settings.timeout / 2)
        arguments = (str(self.log), list(self.settings.graders), patience)
        self.log.write_bytes(b"")
        module = "__import__('mclib.course._marking._recorder', fromlist=['_'])"
        with contextlib.suppress(KernelLost):
            await self._execute(
                f"{module}.Recorder(get_ipython(), *{arguments})", _START_UP
            )
        if {"ready": True} not in self.events():
            raise KernelLost("its kernel stopped before it had loaded the graders")

    async def run(self, source: str, fatal_line: int | None, replaying: bool) -> None:
        """Run a cell, or raise `KernelLost`. Either way, `events` says how it went."""
        self.log.write_bytes(b"")
        begin = f"{NAME}.begin({fatal_line}, {replaying})"
        await self._execute(begin, max(self.settings.timeout, 10))
        await self._execute(source, self.settings.timeout)

    def events(self) -> list[Event]:
        """Return what the recorder noted during the last cell."""
        found = []
        with contextlib.suppress(OSError):
            for line in self.log.read_bytes().splitlines():
                with contextlib.suppress(ValueError):  # cut short by the kernel's death
                    found.append(json.loads(line))
        return found

    async def stop(self) -> None:
        """Kill the kernel, and whatever it started."""
        for process in self._processes()[1:]:
            with contextlib.suppress(psutil.Error):
                process.kill()
        if self.client.kc is not None:
            self.client.kc.stop_channels()
        if self.manager.has_kernel:
            await self.manager.shutdown_kernel(now=True)

    async def _execute(self, source: str, timeout: float) -> None:
        cell = new_code_cell(source.encode(errors="replace").decode())
        running = asyncio.ensure_future(self.client.async_execute_cell(cell, 0))
        deadline, fault = time.monotonic() + timeout, ""
        while not (await asyncio.wait([running], timeout=0.1))[0]:
            if not fault and (fault := self._fault(deadline, timeout)):
                for process in self._processes():
                    with contextlib.suppress(psutil.Error):
                        process.kill()
        if error := running.exception():
            if not (fault or isinstance(error, DeadKernelError)):
                raise error
            fault = fault or "killed the kernel"
        if fault:
            raise KernelLost(fault)

    def _fault(self, deadline: float, timeout: float) -> str:
        if self.settings.cancelled.is_set():
            return "was interrupted"
        if time.monotonic() > deadline:
            return f"was stopped at the time limit of {timeout:g} s"
        if (
            time.monotonic() > self.listed_at + 2
        ):  # listing reads every process there is
            self.family, self.listed_at = self._processes(), time.monotonic()
        used = 0
        for process in self.family:
            with contextlib.suppress(psutil.Error):
                used += process.memory_info().rss
        if used > self.settings.memory:
            return (
                f"was stopped at the memory limit of {self.settings.memory / 1e9:g} GB"
            )
        return ""

    def _processes(self) -> list[psutil.Process]:
        child = getattr(self.manager.provisioner, "process", None)
        if child is None or child.poll() is not None:
            return []
        try:
            kernel = psutil.Process(child.pid)
            return [kernel, *kernel.children(recursive=True)]
        except psutil.Error:
            return []
