"""Count a circuit's resources at the cost of its hierarchy, not of its flat length."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.circuit import AND_LABEL, ERASE_LABEL
from qlmm_qiskit.circuit.hierarchy import Indices, Leaf, Table, read_circuit
from qlmm_qiskit.circuit.measurements import CZ_IF, ERASE_X, MEASURE_X
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.resources.depth import MOST_GATES, Depths
from qlmm_qiskit.resources.lowering import WRITTEN_BASIS, checked_basis, lower
from qlmm_qiskit.resources.reaction import reaction_depths
from qlmm_qiskit.resources.record import Resources
from qlmm_qiskit.resources.t_cost import non_clifford, t_per_rotation

_TOFFOLIS = ("ccx", "cswap")
# Gidney, "Halving the cost of quantum addition", 2018.
_MEASURED_T = {("ccx", AND_LABEL): 4, ("ccx", ERASE_LABEL): 0}


def count_circuit(
    circuit: QuantumCircuit,
    *,
    basis: Sequence[str] | None = None,
    synthesis_error: float = 1e-10,
    parts: Sequence[str] | None = None,
) -> Resources:
    """What a circuit costs once it is lowered to a basis, with no optimisation.

    The default basis is the gates that blocks are written in. `synthesis_error` is allowed to each
    rotation that T gates only approximate. `parts` names a part for each top-level instruction.
    """
    if not 0 < synthesis_error < 1:
        raise InputError(f"synthesis error: {synthesis_error} is not between 0 and 1; try 1e-10")
    if parts is not None and len(parts) != len(circuit.data):
        raise ValueError(f"{len(parts)} part names for {len(circuit.data)} instructions")
    counter = _Counter(circuit, checked_basis(basis), float(synthesis_error))
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(() if parts is None else parts):
        positions.setdefault(name, []).append(position)
    every = np.arange(len(circuit.data), dtype=np.uint32)
    whole = counter.count(every)
    return replace(
        whole,
        reaction_depth=reaction_depths(counter.written).of(every) if whole.measurements else None,
        qubits=circuit.num_qubits,
        parts={name: counter.count(np.array(own, np.uint32)) for name, own in positions.items()},
    )


class _Counter:
    def __init__(self, circuit: QuantumCircuit, basis: tuple[str, ...], error: float) -> None:
        self.basis, self.error = basis, error
        table = Table(read_circuit(circuit))
        self.written = lower(table, WRITTEN_BASIS)
        self.lowered = self.written if basis == WRITTEN_BASIS else lower(table, basis)
        if sum(self.lowered.leaves().values()) >= MOST_GATES:
            raise InputError("circuit: it has over 2^60 gates; count a part of it")
        self.depths = Depths(self.lowered)

    def count(self, positions: Indices) -> Resources:
        """The cost of these top-level instructions alone."""
        lowered = self.lowered.leaves(positions)
        written = lowered if self.written is self.lowered else self.written.leaves(positions)
        kinds: Counter[str] = Counter()
        for leaf, count in lowered.items():
            for name in (MEASURE_X, CZ_IF) if leaf.name == ERASE_X else (leaf.name,):
                kinds[name] += count
        return Resources(
            qubits=self._qubits(positions),
            gates=kinds.total(),
            gates_by_kind=dict(kinds.most_common()),
            toffoli=sum(kinds[name] for name in _TOFFOLIS),
            rotations=sum(
                count
                for leaf, count in lowered.items()
                if leaf.name not in _TOFFOLIS and any(non_clifford(leaf))
            ),
            t_count=sum(count * self._t_gates(leaf) for leaf, count in lowered.items()),
            synthesis_error=self.error,
            depth=self.depths.of(positions),
            toffoli_with_measurement=sum(
                count
                for leaf, count in written.items()
                if leaf.name in _TOFFOLIS and self._measured_t_gates(leaf)
            ),
            t_count_with_measurement=sum(
                count * self._measured_t_gates(leaf) for leaf, count in written.items()
            ),
            basis=self.basis,
            synthesised=sum(n * non_clifford(leaf).synthesised for leaf, n in lowered.items()),
            measurements=kinds[MEASURE_X],
        )

    def _t_gates(self, leaf: Leaf) -> int:
        exact, synthesised = non_clifford(leaf)
        return exact + synthesised * t_per_rotation(self.error)

    def _measured_t_gates(self, leaf: Leaf) -> int:
        return _MEASURED_T.get((leaf.name, leaf.operation.label), self._t_gates(leaf))

    def _qubits(self, positions: Indices) -> int:
        table = self.lowered
        chosen = np.zeros(len(table.body.uses), bool)
        chosen[positions] = True
        named = table.body.qubits[np.repeat(chosen, table.widths[table.top])]
        return int(np.count_nonzero(np.bincount(named)[: table.body.width - table.body.clbits]))
