"""Name what went wrong on the way to IBM. Its client wraps some causes, and swallows others."""

import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from qiskit.providers.exceptions import QiskitBackendNotFoundError

from qlmm_qiskit.backends.ibm.timeouts import limited_waits
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.extras import require

_SECRET = re.compile(
    r"crn(?::|%3A)\S+|(?<=://)[^/\s]+@|\b(?:bearer\s+|(?:token|api_?key)['\"]?\s*[=:]\s*)\S+"
    r"|[\w-]{40,}",
    re.IGNORECASE,
)
_SAVE_ACCOUNT = "with QiskitRuntimeService.save_account(...), or use a fake device like fake_fez."
_LONGEST_QUOTE = 400


class ServiceError(InputError):
    """`cause` says what happened, without the advice that follows it in the message."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


def runtime(part: str = "") -> ModuleType:
    """`qiskit_ibm_runtime`, or one of its modules."""
    return require(f"qiskit_ibm_runtime.{part}".rstrip("."), "ibm")


def without_secrets(message: object) -> str:
    """The service's own words on one line, less anything that looks like a key."""
    return " ".join(_SECRET.sub("[hidden]", str(message)).split())[:_LONGEST_QUOTE]


@contextmanager
def service_errors(doing: str) -> Iterator[None]:
    """Turn whatever goes wrong on the way to IBM into an `InputError`."""
    logger = logging.getLogger(runtime("qiskit_runtime_service").__name__)
    outer, swallowed = sys.exception(), list[BaseException]()

    def note(record: logging.LogRecord) -> bool:
        # A list of devices that fails to load is logged as an invalid instance, and taken as empty.
        if (error := sys.exception()) is None or error is outer:
            return True
        swallowed.append(error)
        return False

    logger.addFilter(note)
    try:
        with limited_waits():
            yield
    except InputError:
        raise
    # The client lets through the errors of several HTTP and sign-in libraries, with no common base.
    except Exception as error:
        hidden = swallowed and isinstance(error, QiskitBackendNotFoundError)
        cause, advice = _named(list(_chain(swallowed[-1] if hidden else error, outer)))
        # The original may quote a request's headers, so it is kept out of tracebacks.
        raise ServiceError(f"cannot {doing}: {cause}. {advice}", cause) from None
    finally:
        logger.removeFilter(note)


def _chain(error: BaseException | None, outer: BaseException | None) -> Iterator[BaseException]:
    while error is not None and error is not outer:
        yield error
        error = error.__cause__ or error.__context__


def _named(chain: list[BaseException]) -> tuple[str, str]:
    """The cause and the advice. What the network said outranks what the client made of it."""
    errors, http = runtime("exceptions"), require("requests.exceptions", "ibm")

    def has(*kinds: type[BaseException]) -> bool:
        return any(isinstance(error, kinds) for error in chain)

    status, words = _reply(chain)
    if has(runtime("accounts.exceptions").AccountNotFoundError):
        return "no IBM Quantum account is saved", f"Save one {_SAVE_ACCOUNT}"
    if status >= 500 or has(http.RetryError):
        answer = f"HTTP {status}" if status else "it keeps answering with a server error"
        return f"IBM's service is unavailable ({answer})", "Try again later."
    if has(http.SSLError):
        return "no secure connection to IBM could be made", "Check the proxy and its certificates."
    if has(http.ConnectionError, http.Timeout, http.ChunkedEncodingError):
        return "IBM cannot be reached, or the connection broke", "Check the network and try again."
    if status == 408:
        return "the request to IBM timed out (HTTP 408)", "Check the network and try again."
    if status == 429:
        return "IBM is limiting the account's requests (HTTP 429)", "Wait, and try again."
    if status == 401 or has(errors.IBMAccountError, runtime("accounts").InvalidAccountError):
        return "the saved account was not accepted", f"Save it again {_SAVE_ACCOUNT}"
    if has(errors.RuntimeJobNotFound):
        return "the saved account has no such job", "Use the account that submitted it."
    if status:
        return f"IBM refused the request (HTTP {status}: {words})", "Check the account's plan."
    if isinstance(chain[-1], QiskitBackendNotFoundError):
        return "the saved account has no such device", "Check the name, or use fake_fez or aer."
    return (
        f"IBM's client failed with {type(chain[0]).__name__}: "
        f"{without_secrets(chain[0]).rstrip('.')}",
        "Check the saved account, and that qiskit-ibm-runtime is up to date.",
    )


def _reply(chain: list[BaseException]) -> tuple[int, str]:
    """The status and text of the HTTP reply behind an error, or zero if there was none."""
    for error in chain:
        for name in ("response", "http_response"):
            if (response := getattr(error, name, None)) is not None:
                return response.status_code, without_secrets(response.text)
    return 0, ""
