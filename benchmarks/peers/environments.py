"""Make a peer's environment on demand, and run a program in it."""

import json
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.processes import ROOT, measure
from benchmarks.tables import Unmeasured

_REQUIREMENTS = Path(__file__).with_name("requirements")
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "QDK_PYTHON_TELEMETRY": "none",
    "PIP_DISABLE_PIP_VERSION_CHECK": "1",
}


def version(peer: str) -> str:
    """The version that the first line of its requirements pins."""
    return (_REQUIREMENTS / f"{peer}.txt").read_text().split()[0].partition("==")[2]


def run_program(peer: str | None, program: str, given: object = None) -> Any:
    """What a module of `programs` answers, in a peer's environment or, with None, in ours.

    `Unmeasured` says that the peer is missing, or that the program failed or found it wrong.
    """
    with mock.patch.dict(os.environ, _NO_TELEMETRY):
        python = _interpreter(peer) if peer else sys.executable
        process = measure(python, "-m", f"benchmarks.peers.programs.{program}", given=given)
    # A peer may print progress bars before the answer.
    return json.loads(process.output.splitlines()[-1])


@cache
def _interpreter(peer: str) -> Path:
    folder, requirements = ROOT / f".venv-peers-{peer}", _REQUIREMENTS / f"{peer}.txt"
    python, installed = folder / "bin" / "python", folder / "installed.txt"
    if not installed.exists() or installed.read_text() != requirements.read_text():
        print(f"Installing {peer} into {folder.name}", file=sys.stderr, flush=True)
        try:
            measure(sys.executable, "-m", "venv", folder)
            measure(python, "-m", "pip", "install", "--quiet", "-r", requirements, limit=1800)
        except Unmeasured as failure:
            raise Unmeasured(f"not installed: {failure}") from failure
        installed.write_text(requirements.read_text())
    return python
