"""Stop waiting for a reply that has stalled. IBM's client sets no limit, and has no option for one.

It makes its sessions, and uses them, while a service is still being opened. So the limit is put on
their class, and holds only for this package's own calls.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from qlmm_qiskit.extras import require

_LONGEST_SILENCE = 20.0
"""Seconds, for each of the client's six tries."""

_limited = ContextVar("limited", default=False)


@contextmanager
def limited_waits() -> Iterator[None]:
    _wrap_sessions()
    token = _limited.set(True)
    try:
        yield
    finally:
        _limited.reset(token)


@cache
def _wrap_sessions() -> None:
    sessions = require("qiskit_ibm_runtime.api.session", "ibm").RetrySession
    usual = sessions.send

    def send(session: Any, request: Any, *, timeout: Any = None, **options: Any) -> Any:
        if _limited.get():
            limits = timeout if isinstance(timeout, tuple) else (timeout, timeout)
            timeout = tuple(limit or _LONGEST_SILENCE for limit in limits)
        return usual(session, request, timeout=timeout, **options)

    sessions.send = send
