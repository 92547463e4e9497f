"""Find the runs of gates that make one place of a carry ladder, to run them in registers.

Runs are matched gate for gate, in any circuit, and every gate of a run is still applied. Fusing
only saves the loads and stores between them.
"""

from typing import Any

import numpy as np

from qlmm_qiskit.circuit.hierarchy import Indices
from qlmm_qiskit.simulation import opcodes as op

# Each word is a CX, or a CCX or ERASE, target last. The letters are distinct qubits: the carry, the
# target, the product that is the next carry, the addend, and the mask on the carry.
_ROLES = "ctpam"
RUNS = {
    op.SHORT_RISE: "at ctp",
    op.SHORT_UNRISE: "ctp at",
    op.SHORT_FALL: "ctp at ct",
    op.SHORT_UNFALL: "ct at ctp",
    op.RISE: "at mc ac ctp",
    op.UNRISE: "ctp ac mc at",
    op.FALL: "ctp ac ct mc",
    op.UNFALL: "mc ct ac ctp",
}
"""Where two runs begin at one gate, the later in this table is taken."""


def fuse(code: Indices, boundaries: Any) -> None:
    """Mark the runs that cross no boundary; their other instructions stay as they are.

    A run's operands are its roles, and replace those of its first gate. The kernel's general path
    does not read operands of these gates, and its fast path never stops inside a run.
    """
    opcodes = np.append(code[:, op.OPCODE], [op.CALL] * 3).astype(np.uint8)
    erases = opcodes == op.ERASE
    opcodes[erases] = op.CCX
    joined = np.ones(len(opcodes), bool)
    joined[boundaries] = False
    operands = code[:, op.OPERANDS : op.OPERANDS + 3].T.copy()
    toffolis = np.flatnonzero(opcodes == op.CCX)
    for fused, run in RUNS.items():
        gates = run.split()
        starts = toffolis - gates.index("ctp")
        starts = starts[starts >= 0]
        for offset, gate in enumerate(gates):
            fits = opcodes[starts + offset] == (op.CX if len(gate) == 2 else op.CCX)
            starts = starts[fits & joined[starts + offset] if offset else fits]

        roles: dict[str, Indices] = {}
        matches = np.ones(len(starts), bool)
        for offset, gate in enumerate(gates):
            for column, role in enumerate(gate):
                qubits = operands[column, starts + offset]
                for other, taken in roles.items():
                    matches &= (qubits == taken) == (other == role)
                roles[role] = qubits
        erasing = erases[starts[matches] + gates.index("ctp")]
        code[starts[matches], op.FUSED] = fused + op.ERASES * erasing
        for role, qubits in roles.items():
            code[starts[matches], op.OPERANDS + _ROLES.index(role)] = qubits[matches]
