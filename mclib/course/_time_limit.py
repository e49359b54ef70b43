"""Give up on code that runs too long, by means that every platform has.

The work runs in a thread of its own, which the caller can always stop waiting for.
CPython can also raise an exception inside that thread, so the loop really ends.
"""

import contextlib
import contextvars
import ctypes
import threading
import time
from collections.abc import Callable

_POLL_SECONDS = 0.05  # on Windows, Ctrl-C cannot interrupt a longer wait
_ATTEMPTS_TO_STOP = 40  # a bare `except:` in a loop swallows most of them


class _Stopped(BaseException):
    """Not an `Exception`, so that ``except Exception`` lets it through."""


def finishes(work: Callable[[], None], seconds: float) -> bool:
    """Run `work`, and tell whether it ended in time. What it raises is raised here."""
    raised: list[BaseException] = []
    ended = threading.Event()  # Ctrl-C during Thread.join would mark the thread dead

    def run() -> None:
        with contextlib.suppress(_Stopped):  # which may arrive as the work ends
            try:
                work()
            except BaseException as error:
                raised.append(error)
            ended.set()

    context = contextvars.copy_context()
    thread = threading.Thread(target=context.run, args=(run,), daemon=True)
    deadline = time.monotonic() + seconds
    thread.start()
    try:
        while not ended.wait(_POLL_SECONDS):
            if time.monotonic() > deadline:
                return False
    finally:
        if not ended.is_set():
            _stop(thread)
    if raised:
        raise raised[0]
    return True


def _stop(thread: threading.Thread) -> None:
    """End a thread at its next Python step; a call into C has to return first."""
    for _ in range(_ATTEMPTS_TO_STOP):
        if not thread.is_alive():
            return
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Stopped)
        )
        thread.join(_POLL_SECONDS)
