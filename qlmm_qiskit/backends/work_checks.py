"""Error detection at no cost in gates: a shot is clean if every work qubit reads zero."""

from collections import Counter
from collections.abc import Mapping

from qiskit.circuit import Clbit, QuantumCircuit


def with_work_measured(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy that ends by reading each ancilla, into bits above the circuit's own."""
    checked, bits = circuit.copy(), [Clbit() for _ in circuit.ancillas]
    checked.add_bits(bits)
    for qubit, bit in zip(circuit.ancillas, bits, strict=True):
        checked.measure(qubit, bit)
    return checked


def split_counts(
    counts: Mapping[int, int], outcome_bits: int
) -> tuple[dict[int, int], dict[int, int]]:
    """Counts by the circuit's own bits: of all the shots, and of the clean ones."""
    every: Counter[int] = Counter()
    for reading, count in counts.items():
        every[reading % (1 << outcome_bits)] += count
    clean = {reading: count for reading, count in counts.items() if not reading >> outcome_bits}
    return dict(sorted(every.items())), dict(sorted(clean.items()))
