"""Whether this process can be copied. A lock that another thread holds stays held in the copy."""

import multiprocessing
import sys
import threading
import traceback
from types import FrameType

_DISPLAYS = {"rich", "tqdm", "ipykernel", "IPython", "execnet"}
"""Their threads draw progress bars, or serve a notebook or a test runner, and compute nothing."""
_PLUMBING = {"threading", "queue", "selectors", "asyncio", "tornado", "zmq", "decorator"}
_PLUMBING |= {"contextlib", "dataclasses", "jupyter_client", "traitlets"}


def can_fork() -> bool:
    """Only on Linux, and while every other thread is known to take no lock that a task needs."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    frames = sys._current_frames()
    del frames[threading.get_ident()]
    return all(_only_displays(frame) or _awaits_work(frame) for frame in frames.values())


def _only_displays(innermost: FrameType) -> bool:
    """Other code counts even while it sleeps, since it may hold a lock, or wake at once."""
    packages = {
        frame.f_globals.get("__name__", "").partition(".")[0]
        for frame, _ in traceback.walk_stack(innermost)
    }
    return bool(packages & _DISPLAYS) and packages <= _DISPLAYS | _PLUMBING


def _awaits_work(innermost: FrameType) -> bool:
    """An executor's idle thread, such as Dask leaves. Only a thread that is at work can wake it."""
    if innermost.f_globals.get("__name__") != "concurrent.futures.thread":
        return False
    held = innermost.f_locals
    return "work_queue" in held and held["work_queue"].empty() and "work_item" not in held
