"""The instruction set that a program and the kernel share."""

X, CX, CCX, SWAP, CSWAP, MCX, H, CP, PHASE, CALL = range(10)
"""PHASE turns the state in which all its qubits are 1; CP is its common case of two."""

ERASE, MEASURE, Z_IF, CZ_IF = range(10, 14)
"""Each has a classical bit after its qubits."""

RISE, FALL, UNRISE, UNFALL, SHORT_RISE, SHORT_FALL, SHORT_UNRISE, SHORT_UNFALL = range(14, 22)
"""Runs of gates that `fusion` finds."""
ERASES = 32
"""Added to a run whose Toffoli is an ERASE."""

FIELDS = 8
OPCODE, FUSED, NODE, OPERANDS = range(4)
"""The columns of an instruction. NODE is the gate's number, and the columns from OPERANDS on repeat
its first qubits. While no qubit is in superposition, FUSED stands for OPCODE."""

DONE, ENTANGLES, UNEVEN, MIXED_SWAP, PROBED, MEASURED = range(6)
"""How a run ends."""
