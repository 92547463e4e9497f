"""Where results that are slow to work out are kept between runs."""

import hashlib
import json
import os
from functools import cache
from importlib import metadata
from pathlib import Path

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "sympy", "pyscipopt")


def entry(kind: str, subject: object) -> Path | None:
    """The path for a result about `subject` (any JSON); None if keeping results is switched off.

    The name covers this package's source and its numerical libraries, so no entry goes stale.
    """
    folder = os.environ.get("QLMM_CACHE_DIR")
    if folder == "":
        return None
    try:
        root = Path(folder or _usual_folder()) / kind
        root.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return root / hashlib.sha256(json.dumps([_code_version(), subject]).encode()).hexdigest()[:32]


def _usual_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qlmm-qiskit"


@cache
def _code_version() -> str:
    digest = hashlib.sha256(
        repr([metadata.version(name) for name in _NUMERICAL_LIBRARIES]).encode()
    )
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
