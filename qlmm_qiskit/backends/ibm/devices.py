"""Find a device by name."""

import difflib
import warnings
from dataclasses import dataclass, field
from typing import Any

from qiskit.providers import BackendV2

from qlmm_qiskit.backends.ibm.failures import runtime, service_errors
from qlmm_qiskit.errors import InputError


@dataclass(frozen=True)
class Device:
    """An IBM device, or a snapshot of one that is simulated here with its noise."""

    name: str
    backend: BackendV2 = field(repr=False)
    is_fake: bool


def open_service(**choices: str) -> Any:
    """The service under Qiskit's own saved account; no credential passes through this package."""
    return runtime().QiskitRuntimeService(**choices)


def resolve_device(name: str) -> Device:
    """A name that starts with `fake` stays on this machine; any other is looked up at IBM."""
    if not name.strip():
        raise InputError("the device has no name; give one such as fake_fez or ibm_fez.")
    if not name.lower().startswith("fake"):
        with service_errors(f"open the device '{name}'"):
            backend = open_service().backend(name)
            # The calibration is downloaded on first use, which must not be outside this block.
            _ = backend.target
        return Device(name, backend, is_fake=False)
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
