"""Connect to a Dask scheduler, or say quickly what is at its address instead."""

import asyncio
import pkgutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

from qlmm_qiskit import extras
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"

_CONNECT_SECONDS, _GREETING_SECONDS = 3.0, 2.0
_REMEDY = "Give a running scheduler's address, such as tcp://127.0.0.1:8786, or leave it out."


@contextmanager
def connected(scheduler: Scheduler) -> Iterator["Client | None"]:
    """A client for an address, closed afterwards; a caller's own client is left open."""
    if scheduler is None:
        yield None
        return
    distributed = extras.require("distributed", "dask")
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise InputError("scheduler: this Dask client is not running. Connect a new one.")
        yield scheduler
        return
    # Dask would take an empty address as a request to start a cluster.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler: {scheduler!r} is no address and no Dask client. {_REMEDY}")
    # A thread of its own, since a notebook already runs an event loop in this one.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, _greet(distributed, scheduler)).result()
    # A client that fails to connect must be closed too, so it is made before it is started. Left to
    # the garbage collector, it can block the start of the next one on a lock that they share.
    client = distributed.Client.__new__(distributed.Client)
    try:
        try:
            client.__init__(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise _unreachable(scheduler, "it answered once, and then no more") from error
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)


async def _greet(distributed: ModuleType, address: str) -> None:
    """Ask what is there. A client would wait for ever, since its handshake has no time limit."""
    try:
        options = _security(distributed, address).get_connection_args("client")
    except (OSError, ValueError, ImportError) as error:
        raise _unreachable(address, f"Dask's security settings do not load ({error})") from error
    if address.startswith(("tls:", "wss:")) and not options["ssl_context"]:
        raise _unreachable(
            address, "it needs certificates, under distributed.comm.tls in Dask's configuration"
        )

    async def identity() -> Any:
        comm = await distributed.comm.connect(address, timeout=_CONNECT_SECONDS, **options)
        try:
            await comm.write({"op": "identity", "reply": True})
            return (await comm.read())["type"]
        finally:
            comm.abort()

    try:
        kind = await asyncio.wait_for(identity(), _CONNECT_SECONDS + _GREETING_SECONDS)
    # Another protocol's bytes fail in any way, down to a MemoryError for a length that is text.
    except Exception as error:
        raise _unreachable(address, _cause(distributed, error)) from error
    if kind in ("Worker", "Nanny"):
        raise _unreachable(address, "that is a worker's port")


def _security(distributed: ModuleType, address: str) -> Any:
    """The settings that a client would take."""
    loader = extras.require("dask", "dask").config.get("distributed.client.security-loader", None)
    loaded = pkgutil.resolve_name(loader)({"address": address}) if loader else None
    return loaded or distributed.Security()


def _cause(distributed: ModuleType, error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "the port is open, but does not answer as Dask does; it may be the dashboard's"
    if isinstance(error, distributed.comm.core.FatalCommClosedError | RuntimeError):
        return f"the connection's security does not match ({error})"
    if isinstance(error, ValueError):
        return "that is not a Dask address"
    if isinstance(error, OSError) and not isinstance(error, distributed.comm.CommClosedError):
        return "nothing listens there"
    return "something else listens there, such as the dashboard"


def _unreachable(address: str, cause: str) -> InputError:
    return InputError(f"scheduler: cannot reach Dask at {address!r}: {cause}. {_REMEDY}")
