"""Find a device by name, and put the service's errors into plain words."""

import difflib
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.extras import require

_SECRET = re.compile(
    r"crn:\S+|(?<=://)[^/\s]+@|\b(?:bearer\s+|(?:token|api_?key)['\"]?\s*[=:]\s*)\S+|[\w-]{40,}",
    re.IGNORECASE,
)
_SAVE_ACCOUNT = "with QiskitRuntimeService.save_account(...), or use a fake device like fake_fez."


@dataclass(frozen=True)
class Device:
    """An IBM device, or a snapshot of one that is simulated here with its noise."""

    name: str
    backend: BackendV2 = field(repr=False)
    is_fake: bool


def runtime(part: str = "") -> ModuleType:
    """`qiskit_ibm_runtime`, or one of its modules."""
    return require(f"qiskit_ibm_runtime.{part}".rstrip("."), "ibm")


def open_service() -> Any:
    """The service under Qiskit's own saved account; no credential passes through this package."""
    return runtime().QiskitRuntimeService()


def without_secrets(message: object) -> str:
    """The service's own words on one line, less anything that looks like a key."""
    return " ".join(_SECRET.sub("[hidden]", str(message)).split())


@contextmanager
def service_errors(doing: str) -> Iterator[None]:
    """Turn whatever goes wrong on the way to IBM into an `InputError`."""
    errors, accounts = runtime("exceptions"), runtime("accounts.exceptions")
    try:
        yield
    except InputError:
        raise
    # The client lets through the errors of several HTTP and sign-in libraries, with no common base.
    except Exception as error:
        refused = isinstance(error, errors.IBMNotAuthorizedError | errors.IBMAccountError)
        if isinstance(error, accounts.AccountNotFoundError):
            cause = f"no IBM Quantum account is saved. Save one {_SAVE_ACCOUNT}"
        elif refused or getattr(error, "status_code", None) in (401, 403):
            cause = f"the saved account was not accepted. Save it again {_SAVE_ACCOUNT}"
        elif isinstance(error, QiskitBackendNotFoundError):
            cause = "the saved account has no such device. Check the name, or use fake_fez or aer."
        elif isinstance(error, errors.RuntimeJobNotFound):
            cause = "the saved account has no such job. Use the account that submitted it."
        else:
            cause = (
                f"{type(error).__name__}: {without_secrets(error).rstrip('.')}. "
                "Check the connection and the account's limits, then try again."
            )
        # The original may quote a request's headers, so it is kept out of tracebacks.
        raise InputError(f"cannot {doing}: {cause}") from None


def resolve_device(name: str) -> Device:
    """A name that starts with `fake` stays on this machine; any other is looked up at IBM."""
    if not name.strip():
        raise InputError("the device has no name; give one such as fake_fez or ibm_fez.")
    if not name.lower().startswith("fake"):
        with service_errors(f"open the device '{name}'"):
            return Device(name, open_service().backend(name), is_fake=False)
    with warnings.catch_warnings():
        # Listing the fakes builds them all, and some warn about themselves.
        warnings.simplefilter("ignore")
        provider = runtime("fake_provider").FakeProviderForBackendV2()
    fakes = {backend.name: backend for backend in provider.backends()}
    if name not in fakes:
        close = difflib.get_close_matches(name.lower(), fakes, cutoff=0.75)
        hint = (
            f"Did you mean {' or '.join(close)}?" if close else f"Choose from {', '.join(fakes)}."
        )
        raise InputError(f"there is no fake device '{name}'. {hint}")
    return Device(name, fakes[name], is_fake=True)
