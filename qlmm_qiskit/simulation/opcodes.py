"""The instruction set that a program and the kernel share."""

X, CX, CCX, SWAP, CSWAP, MCX, H, CP, PHASE, CALL = range(10)
"""PHASE turns the state in which all its qubits are 1; CP is its common case of two."""

INSTRUCTION_FIELDS = 8
OPCODE, FUSED, NODE, START, WIDTH, QUBIT_0, QUBIT_1, QUBIT_2 = range(INSTRUCTION_FIELDS)
"""The columns of an instruction. FUSED stands for OPCODE while no qubit is in superposition. NODE
is the gate's number, and START is where its WIDTH qubits lie; the first three are repeated here."""

DONE, ENTANGLES, UNEVEN, MIXED_SWAP, PROBED = range(5)
"""How a run ends."""
