"""The instruction set that a program and the kernel share."""

X, CX, CCX, SWAP, CSWAP, MCX, H, CP, PHASE, CALL = range(10)
"""PHASE turns the state in which all its qubits are 1; CP is its common case of two."""

RISE, FALL, UNRISE, UNFALL, SHORT_RISE, SHORT_FALL, SHORT_UNRISE, SHORT_UNFALL = range(10, 18)
"""Runs of gates that `fusion` finds."""

FIELDS = 8
OPCODE, FUSED, NODE, OPERANDS = range(4)
"""The columns of an instruction. NODE is the gate's number, and the columns from OPERANDS on repeat
its first qubits. While no qubit is in superposition, FUSED stands for OPCODE."""

DONE, ENTANGLES, UNEVEN, MIXED_SWAP, PROBED = range(5)
"""How a run ends."""
