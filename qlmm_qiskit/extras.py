"""Import what only an optional extra installs."""

import importlib
from types import ModuleType

from qlmm_qiskit.errors import InputError

_PACKAGES = {
    "ibm": "qiskit-ibm-runtime",
    "estimate": "qdk[qre]",
    "dask": "dask[distributed]",
    "qualtran": "qualtran",
}


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the optional extra '{extra}' ({error}). Install it with "
            f'pip install ".[{extra}]" in a checkout of qlmm-qiskit, or anywhere with '
            f'pip install "{_PACKAGES[extra]}".'
        ) from error
