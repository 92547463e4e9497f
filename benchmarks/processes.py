"""Measure a whole process."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.tables import Row, Unmeasured

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Process:
    status: int
    output: str
    errors: str
    seconds: float
    cpu_seconds: float
    megabytes: float

    @property
    def row(self) -> Row:
        return {"seconds": self.seconds, "CPU seconds": self.cpu_seconds, "peak MB": self.megabytes}

    def json(self) -> Any:
        return json.loads(self.output)


def measure(*command: str | Path, given: object = None, limit: float = 600) -> Process:
    """Run a command with `given` as JSON on its standard input; `Unmeasured` if it fails."""
    meter = [sys.executable, "-I", "-S", Path(__file__).with_name("meter.py"), str(limit)]
    metered = subprocess.run(
        [str(word) for word in (*meter, *command)],
        input=json.dumps(given),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=ROOT,
    )
    process = Process(**json.loads(metered.stdout))
    if process.status:
        lines = (process.errors.strip() or process.output.strip()).splitlines() or ["no message"]
        raise Unmeasured(f"failed with status {process.status}: {lines[-1][:200]}")
    return process


def qlmm(*words: str | Path) -> Process:
    """The command as a user runs it."""
    return measure(Path(sys.executable).with_name("qlmm"), *words, "--json")
