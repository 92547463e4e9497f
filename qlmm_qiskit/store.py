"""Where results that are slow to work out are kept between runs."""

import hashlib
import json
import os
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
    return root / hashlib.sha256(json.dumps([LOADED_CODE, subject]).encode()).hexdigest()[:32]


def _usual_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qlmm-qiskit"


def installed_code() -> dict[str, str]:
    """Each numerical library's version, and a hash of each of this package's files on disk."""
    package = Path(__file__).parent
    code = {name: metadata.version(name) for name in _NUMERICAL_LIBRARIES}
    for source in sorted(package.rglob("[_a-zA-Z]*.py")):
        text = source.read_bytes().replace(b"\r\n", b"\n")
        code[source.relative_to(package).as_posix()] = hashlib.sha256(text).hexdigest()[:16]
    return code


LOADED_CODE = installed_code()
"""Read at import, since the files may be replaced under a process that still runs the old ones."""
