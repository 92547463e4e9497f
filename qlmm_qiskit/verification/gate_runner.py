"""Run an oracle's gates on some candidates, and read what they computed on the way."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.circuit.fingerprint import fingerprint
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.compiled import Layout
from qlmm_qiskit.oracle.first_half import FirstHalf
from qlmm_qiskit.oracle.signature import Port, StateNote
from qlmm_qiskit.simulation import Probe, Run, SimulationError, Simulator
from qlmm_qiskit.verification.findings import Fault, Kind

Indices = NDArray[np.int64]

_BOTH_FLAGS_UP_TO = 1024
_FAULTS_OF_A_KIND = 2
_READINGS_AT_ONCE = 16


@jit.njit(nogil=True)
def _raise_to(largest: Indices, words: Indices, least: int, live: Indices) -> None:
    """Take in the live readings, shaped (reading, lane), whose top bit weighs `least` if signed."""
    for reading in range(len(words)):
        row, counts = words[reading], live[reading]
        for lane in range(len(largest)):
            number = (row[lane] ^ -least) + least
            largest[lane] = max(largest[lane], number if counts[lane] == 1 else largest[lane])


@dataclass(frozen=True)
class Observation:
    """The gates' results for some contents of the candidate register, valid or not."""

    faults: list[Fault]
    """Qubits not restored, stray phases, and flags that disagree with the readings."""
    feasible: Indices
    """The contents of the search register (time above candidate) that are feasible."""
    scores: Indices
    escaped: Indices
    """The candidates that the guard has ruled out."""
    run: Run | None
    """Its first lanes follow the candidates through every step; None if a gate was refused."""


class GateRunner:
    """`layout` is the oracle at this threshold, unless a caller gives another to put on trial."""

    def __init__(
        self, oracle: Oracle, threshold: float | None, layout: Layout | FirstHalf | None = None
    ) -> None:
        self.oracle, self._limit = oracle, oracle.blocks.limit(threshold)
        layout = layout or oracle.layout(threshold)
        self._registers = {
            name: layout.qubits(name) for name in ("candidate", "time", "flag", "work")
        }
        self._probes: dict[Port | int, list[int]] = defaultdict(list)
        for place, (subject, _, _) in enumerate(layout.notes):
            self._probes[subject.state if isinstance(subject, StateNote) else subject].append(place)
        probes = [Probe(position, qubits) for _, position, qubits in layout.notes]
        self._circuit = layout.circuit
        self.simulator = Simulator(layout.circuit, probes)
        self.lanes_per_candidate = 1 << oracle.blocks.time_bits

    @property
    def fingerprint(self) -> str:
        return fingerprint(self._circuit)

    def observe(self, indices: Indices, times: Indices | None = None) -> Observation:
        """A time register takes every value, unless `times`, by (row, candidate), names some."""
        grid_bits, design = self.oracle.problem.model.grid.bits, self.oracle.design
        times = np.arange(self.lanes_per_candidate)[:, None] if times is None else times
        lanes = ((times << grid_bits) + indices).ravel()
        try:
            run, faults, feasible, scores = self._run(lanes)
            if design.controlled:
                run = self._run((design.steps << grid_bits) + indices)[0]
        except SimulationError as error:
            lane = int(lanes[(getattr(error, "lane", None) or 0) % len(lanes)])
            fault = self._fault("dirty", lane, f"the circuit is not reversible arithmetic: {error}")
            return Observation([fault], lanes[:0], lanes[:0], lanes[:0], None)
        escaped = indices[self._escaped(run)[: len(indices)]]
        escaped = escaped[self.oracle.problem.model.grid.valid(escaped)]
        return Observation(faults, lanes[feasible], scores[feasible], escaped, run)

    def words(self, run: Run, state: int, steps: slice = slice(None)) -> Indices:
        """A state's register at these steps, shaped (step, lane)."""
        return run.probed(self._probes[state][steps])

    def trajectories(self, run: Run, count: int) -> NDArray[np.float64]:
        """The first lanes' states, shaped (step, state, lane)."""
        formats = enumerate(self.oracle.design.formats)
        decoded = [each.register("").decode(self.words(run, d)[:, :count]) for d, each in formats]
        return np.stack(decoded, axis=1)

    def _run(self, lanes: Indices) -> tuple[Run, list[Fault], NDArray[np.bool_], Indices]:
        count = len(lanes)
        # The flag must be flipped whatever it holds; many lanes take turns at starting from one.
        flags = np.bitwise_count(lanes).astype(np.int64) & 1
        if count <= _BOTH_FLAGS_UP_TO:
            lanes, flags = np.tile(lanes, 2), np.concatenate([flags, 1 - flags])
        search = self._registers["candidate"] + self._registers["time"]
        run = self.simulator.run(
            {self._registers["flag"]: flags} | ({search: lanes} if search else {})
        )

        feasible, scores = run.probed(self._probes[Port.FEASIBLE])[0] == 1, self._scores(run)
        feasible &= ~self._escaped(run)
        marked = feasible & (True if self._limit is None else scores < self._limit)
        restored = run.zero(self._registers["work"]) & (
            run.read(search) == lanes if search else True
        )
        misread = run.read(self._registers["flag"]) != flags ^ marked
        unnamed = feasible & ~self.oracle.problem.model.grid.valid(lanes)
        checks: list[tuple[Kind, NDArray[np.bool_], str]] = [
            ("dirty", ~restored, "not every qubit is restored"),
            ("phase", run.uncorrected, "a measurement's outcome can leave a stray phase"),
            ("phase", (lanes == lanes[0]) & (run.unread > 0), "a measurement has no correction"),
            ("phase", (run.phase != 0) & ~run.uncorrected, "the oracle leaves a stray phase"),
            ("mark", misread, "the flag disagrees with the objective and conditions computed"),
            ("mark", unnamed, "an index that names no candidate is marked"),
        ]
        faults = [
            self._fault(kind, int(lane), message)
            for kind, wrong, message in checks
            for lane in np.unique(lanes[wrong])[:_FAULTS_OF_A_KIND]
        ]
        return run, faults, feasible[:count], scores[:count]

    def _escaped(self, run: Run) -> NDArray[np.bool_]:
        probes = self._probes[Port.ESCAPES]
        return run.probed(probes)[0] != 0 if probes else np.zeros(run.lanes, dtype=bool)

    def _scores(self, run: Run) -> Indices:
        objective = self.oracle.blocks.objective
        if objective is None:
            return np.zeros(run.lanes, dtype=np.int64)
        if not self._probes[Port.LIVE]:
            return objective.scores(run.probed(self._probes[Port.VALUE])[0])
        # A peak is the largest of the readings that the gates compare with the threshold.
        largest = np.full(run.lanes, -(1 << objective.register.bits))
        stored = objective.register.format
        assert isinstance(stored, Fixed)
        values, lives = self._probes[Port.VALUE], self._probes[Port.LIVE]
        for first in range(0, len(values), _READINGS_AT_ONCE):
            some = slice(first, first + _READINGS_AT_ONCE)
            _raise_to(largest, run.probed(values[some]), stored.least, run.probed(lives[some]))
        return objective.scores(largest % (1 << objective.register.bits))

    def _fault(self, kind: Kind, lane: int, message: str) -> Fault:
        grid = self.oracle.problem.model.grid
        time, index = divmod(lane, 1 << grid.bits)
        place = grid.describe(index) if grid.valid(index)[0] else f"index {index}"
        place += f", time register {time}" if self.oracle.design.controlled else ""
        return Fault(kind, f"{place}: {message}", index)
