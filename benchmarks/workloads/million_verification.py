"""`qlmm verify` on 2^20 candidates as a whole process, beside a plain C loop on one core."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.oracles import designed, with_candidates
from benchmarks.peers.toffoli_loop import toffoli_loop
from benchmarks.processes import qlmm
from benchmarks.tables import Report, Row, Table, Target, Unmeasured, ratio
from qlmm_qiskit import Oracle
from qlmm_qiskit.verification.inspector import Inspector, keep_freed_memory

_RATE = "gate-candidates a second"
_PROFILED_CHUNKS = 32


def run() -> Report:
    oracle = designed("spring_damper_million")
    theirs: Row
    ours: Row = {"program": "`qlmm verify`, all cores"} | _whole_process(oracle)
    try:
        loop = toffoli_loop(oracle.num_qubits)
        theirs = {"program": f"C loop, one core, blocks of {loop.lanes:,} lanes", _RATE: loop.rate}
    except Unmeasured as failure:
        theirs = {"program": "C loop"} | failure.row
    gates, rest = _shares(oracle)
    note = (
        "The process imports, builds, runs every gate and compares every state at every step. The "
        f"loop only applies Toffolis to {oracle.num_qubits} qubits, while the oracle's gates are "
        "X, CX and Toffoli. The loop is timed by CPU time, so other load counts against us only."
    )
    shares = [
        {"part": "gates", "CPU seconds": gates},
        {"part": "reference solution and comparison", "CPU seconds": rest},
    ]
    return Report(
        [
            Table("spring_damper_million with its design pinned", [ours, theirs], note),
            Table(f"Where the time goes, over {_PROFILED_CHUNKS} chunks", shares),
        ],
        [
            Target(
                "verify over the C loop (the aim is 1.5)",
                ratio(ours.get(_RATE), theirs.get(_RATE)),
                "at least",
                0.6,
            ),
            Target("reference and comparison over gates", rest / gates, "at most", 1),
        ],
    )


def _whole_process(oracle: Oracle) -> Row:
    pinned = oracle.pinned_problem()
    with tempfile.TemporaryDirectory() as folder:
        # A small run first, so that Numba's kernels are on disk as after any earlier use.
        with_candidates(pinned, 4096).save(path := Path(folder) / "problem.toml")
        with suppress(Unmeasured):
            qlmm("verify", path)
        pinned.save(path)
        process = qlmm("verify", path)
    found = process.json()
    work = found["gates"] * found["checked"]
    rates = {_RATE: work / process.seconds, "a CPU second": work / process.cpu_seconds}
    return rates | {"gates": found["gates"], "candidates": found["checked"]} | process.row


def _shares(oracle: Oracle) -> tuple[float, float]:
    """CPU seconds in the simulator, and in all the rest of an inspection."""
    keep_freed_memory()
    inspector = Inspector(oracle)
    simulator, size = inspector.runner.simulator, inspector.chunk
    candidate = oracle.layout().qubits("candidate")
    inspector.inspect(np.arange(size))
    gates = whole = 0.0
    spacing = oracle.problem.model.grid.count // _PROFILED_CHUNKS
    for first in range(0, _PROFILED_CHUNKS * spacing, spacing):
        indices, began = np.arange(first, first + size), time.process_time()
        simulator.run({candidate: indices})
        between = time.process_time()
        inspector.inspect(indices)
        gates, whole = gates + between - began, whole + time.process_time() - between
    return gates, whole - gates
