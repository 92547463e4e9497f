"""Send a job once only, and know whether it may have arrived.

IBM's client repeats a POST after a server error. If a gateway gave that error after the job was
accepted, each repeat is another job to pay for. The client has no option for this, so the adapter
of its HTTP session is replaced while a job is sent.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qlmm_qiskit.extras import require

_REFUSALS = {400, 401, 402, 403, 404, 405, 413, 415, 422, 429}
"""Any other status, such as 408 or 409, may come although the job was made."""


class SinglePost:
    """An adapter for `requests` that leaves all but a POST to the usual one."""

    def __init__(self, usual: Any = None) -> None:
        self._usual, self._once = usual, require("requests.adapters", "ibm").HTTPAdapter()
        self._in_use = self._in_doubt = False

    @property
    def may_have_arrived(self) -> bool:
        """False only if the client's requests do pass through here, and no job was accepted."""
        return self._in_doubt or not self._in_use

    def send(self, request: Any, **options: Any) -> Any:
        self._in_use = True
        if request.method != "POST":
            return self._usual.send(request, **options)
        earlier, self._in_doubt = self._in_doubt, True
        response = self._once.send(request, **options)
        self._in_doubt = earlier or response.status_code not in _REFUSALS
        return response

    def close(self) -> None:
        self._once.close()


@contextmanager
def posting_once(backend: Any) -> Iterator[SinglePost]:
    try:
        session = backend.service._get_api_client(backend._instance)._session
        prefix = session.base_url
    except AttributeError:
        session = None
    if session is None:
        # Another version of the client. Any failure then leaves the job in doubt.
        yield SinglePost()
        return
    adapter = SinglePost(session.get_adapter(prefix))
    session.mount(prefix, adapter)
    try:
        yield adapter
    finally:
        session.adapters.pop(prefix).close()
