"""A unitary oracle up to its mark, which shows all that it computes. The rest only undoes that."""

from qlmm_qiskit.oracle.assembly import assemble
from qlmm_qiskit.oracle.compiled import Oracle, readings_in


class FirstHalf:
    """It stands in for a `Layout` where designs are compared, and leaves its work qubits dirty."""

    def __init__(self, oracle: Oracle, threshold: float | None) -> None:
        blocks, limit = oracle.blocks, oracle.blocks.limit(threshold)
        wiring = assemble(blocks, oracle.footprint, limit, blocks.mark(limit)).abandoned()
        self.circuit = wiring.finish()
        self.notes = readings_in(self.circuit)

    def qubits(self, register: str) -> tuple[int, ...]:
        """The indices of a port's qubits; none for `work`, of which nothing is promised."""
        ports = [name for name, bits in self.circuit.ports.items() for _ in range(bits)]
        return tuple(index for index, name in enumerate(ports) if name == register)
