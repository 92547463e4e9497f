"""CPU seconds of one stage, in its own process: `python -m benchmarks.stage STAGE FILE`."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from qlmm_qiskit import Oracle, Problem, compile_oracle, load, verify
from qlmm_qiskit.backends.export import export_circuit
from qlmm_qiskit.resources import count_circuit

# It shares no block with the spring, yet loads the same compiled kernels.
_WARM_UP = Problem(
    equations=["y' = -a*y"],
    time=[0, 1],
    initial={"y": 1},
    candidates={"a": {"start": 1, "stop": 2, "count": 512}},
    goal={"minimize": "y", "tolerance": 0.1},
    design={"steps": 8, "alpha": [-0.5, -0.5], "formats": {"y": {"bits": 10}}},
)


def _export(oracle: Oracle) -> None:
    with tempfile.TemporaryDirectory() as folder:
        export_circuit(oracle.circuit(), Path(folder) / "oracle.qasm")


def _verify(oracle: Oracle) -> None:
    verify(oracle, everything=True)


def _timed(stage: str, path: Path) -> float:
    actions: dict[str, Callable[[Oracle], object]] = {
        "design": lambda oracle: None,
        "build": Oracle.circuit,
        "count": lambda oracle: count_circuit(oracle.circuit()),
        "export": _export,
        "verify": _verify,
    }
    actions[stage](compile_oracle(_WARM_UP))
    problem, began = load(path), time.process_time()
    oracle = compile_oracle(problem)
    if stage not in ("design", "build"):
        oracle.circuit()
        began = time.process_time()
    actions[stage](oracle)
    seconds = time.process_time() - began
    if stage == "design":
        oracle.pinned_problem().save(path)
    return seconds


if __name__ == "__main__":
    print(json.dumps(_timed(sys.argv[1], Path(sys.argv[2]))))
