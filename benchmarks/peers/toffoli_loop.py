"""The yardstick for simulation: a plain C loop over Toffolis on one core."""

import ctypes
import os
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.processes import measure
from benchmarks.tables import Unmeasured

_GATES = 2048
# Like an adder's, the gates stay among a few qubits for a while, which suits the first-level cache.
_WINDOW = 48
_GATE_LANES_A_TRIAL = 2 * 10**10
_TRIALS = 5


class Loop(NamedTuple):
    rate: float
    """Gate-candidates a second."""
    lanes: int


def toffoli_loop(qubits: int) -> Loop:
    """The best rate over several sizes of block and several trials."""
    rng, window = np.random.default_rng(0), min(_WINDOW, qubits)
    starts = np.linspace(0, qubits - window, _GATES).astype(np.int64)
    gates = np.array([start + rng.choice(window, 3, replace=False) for start in starts])
    with tempfile.TemporaryDirectory() as folder:
        return max(_timed(Path(folder), gates, qubits, vectors) for vectors in (1, 2, 4, 8, 16))


def _timed(folder: Path, gates: NDArray[np.int64], qubits: int, vectors: int) -> Loop:
    library, source = folder / f"loop{vectors}.so", Path(__file__).with_suffix(".c")
    options = ["-O3", "-march=native", "-shared", "-fPIC", f"-DVECTORS={vectors}"]
    measure(os.environ.get("CC", "cc"), *options, "-o", library, source)
    run = ctypes.CDLL(str(library)).run
    run.argtypes, run.restype = [ctypes.c_void_p] * 2 + [ctypes.c_long] * 2, None

    row = 64 * vectors
    memory = np.random.default_rng(1).integers(256, size=qubits * row + 64, dtype=np.uint8)
    state = memory[-memory.ctypes.data % 64 :][: qubits * row].reshape(qubits, row)
    offsets, expected = (gates * row).astype(np.uint32), state.copy()
    for a, b, target in gates:
        expected[target] ^= expected[a] & expected[b]
    run(state.ctypes.data, offsets.ctypes.data, len(gates), 1)
    if not np.array_equal(state, expected):
        raise Unmeasured("wrong result")

    lanes, times = 8 * row, []
    repeats = _GATE_LANES_A_TRIAL // (len(gates) * lanes)
    for _ in range(_TRIALS):
        began = time.process_time()
        run(state.ctypes.data, offsets.ctypes.data, len(gates), repeats)
        times.append(time.process_time() - began)
    return Loop(repeats * len(gates) * lanes / min(times), lanes)
