"""The state of every lane after a run."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.simulation.planes import Planes, decode, lane_flags
from qlmm_qiskit.simulation.program import INTEGER_BITS, Program, checked_qubits
from qlmm_qiskit.simulation.refusal import SimulationError


class Run:
    """The final qubits, the overall phase and the probes' readings, kept as bit planes."""

    def __init__(
        self,
        program: Program,
        planes: Planes,
        superposed: NDArray[np.bool_],
        lanes: int,
        unread: int = 0,
    ) -> None:
        self.lanes = lanes
        self.unread = unread
        """How many X-basis measurements had no correction at all, needed in these lanes or not."""
        self._program = program
        self._planes = planes
        self._superposed = superposed

    def read(self, qubits: Sequence[int]) -> NDArray[Any]:
        """A register's unsigned value in each lane: int64, or Python integers over 62 bits."""
        rows = checked_qubits(qubits, self._program.width)
        unsettled = rows[self._superposed[rows]]
        if len(unsettled):
            raise SimulationError(f"qubit {unsettled[0]} ends in superposition, so it has no value")
        if len(rows) <= INTEGER_BITS:
            return self._integers(rows)
        return np.sum(
            [
                self._integers(rows[low : low + INTEGER_BITS]).astype(object) << low
                for low in range(0, len(rows), INTEGER_BITS)
            ],
            axis=0,
        )

    def zero(self, qubits: Sequence[int]) -> NDArray[np.bool_]:
        """For each lane, whether all these qubits are |0>."""
        rows = checked_qubits(qubits, self._program.width)
        if self._superposed[rows].any():
            return np.zeros(self.lanes, bool)
        return lane_flags(~np.bitwise_or.reduce(self._planes[:, rows], axis=1), self.lanes)

    @cached_property
    def phase(self) -> NDArray[np.uint64]:
        """Each lane's overall phase, in 2^-64 turns; a superposition's |0> term carries it."""
        rows = self._program.width + np.arange(64)
        return self._integers(rows).view(np.uint64) + np.uint64(self._program.global_phase)

    @property
    def uncorrected(self) -> NDArray[np.bool_]:
        """For each lane, whether some outcomes of the measurements would leave it a sign."""
        program = self._program
        return lane_flags(self._planes[:, program.width + 64 + len(program.watched)], self.lanes)

    def probed(self, selection: slice | ArrayLike = slice(None)) -> NDArray[np.int64]:
        """The unsigned readings [probe, lane] of some probes, numbered as they were given."""
        program = self._program
        chosen: Any = selection if isinstance(selection, slice) or np.size(selection) else slice(0)
        spans = program.spans[chosen].reshape(-1, 2)
        return decode(self._planes, spans + program.width + 64, self.lanes)

    def _integers(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        return decode(self._planes.take(rows, axis=1), np.array([[0, len(rows)]]), self.lanes)[0]
