"""X-basis measurements and their corrections, as Qiskit instructions.

They have no definition, since Qiskit cannot unroll an `if_test` that stands inside another
instruction. `backends.rebuild.dynamic_circuit` spells them out.
"""

from qiskit.circuit import ClassicalRegister, Instruction, QuantumCircuit

MEASURE_X = "measure_x"
"""Measure a qubit in the X basis and reset it. An outcome of 1 negates the terms where it was 1."""
Z_IF, CZ_IF = "z_if", "cz_if"
"""Z or CZ where a bit is 1, which gives those terms their sign back."""
ERASE_X = "erase_x"
"""Clear an AND: `MEASURE_X` on the last qubit, then `CZ_IF` on the other two."""

QUBITS = {MEASURE_X: 1, Z_IF: 1, CZ_IF: 2, ERASE_X: 3}


class Feedback(Instruction):
    """One of the four; each has one classical bit."""

    def __init__(self, name: str) -> None:
        super().__init__(name, QUBITS[name], 1, [])


FEEDBACK = {name: Feedback(name) for name in QUBITS}


def outcome_register(bits: int, circuit: QuantumCircuit) -> ClassicalRegister:
    """A register for the outcomes, under a name that the circuit does not have."""
    name = "record"
    while any(register.name == name for register in (*circuit.qregs, *circuit.cregs)):
        name += "_bits"
    return ClassicalRegister(bits, name)
