"""An oracle's steps alone, with the last states on the qubits just after the candidate's."""

from qlmm_qiskit.circuit import Netlist
from qlmm_qiskit.circuit.netlist import place_qubits, still_held
from qlmm_qiskit.circuit.script import Script
from qlmm_qiskit.oracle.assembly import integrated
from qlmm_qiskit.oracle.compiled import Oracle
from qlmm_qiskit.oracle.program import Program
from qlmm_qiskit.oracle.signature import NOW, Port


def forward_run(oracle: Oracle) -> Netlist:
    """Its work qubits start at zero. The first hold the states afterwards, and the rest garbage."""
    blocks, bits = oracle.blocks, oracle.problem.model.grid.bits
    placer = integrated(Program(blocks, None), oracle.footprint, {Port.CANDIDATE: bits})
    wiring, states = placer.wiring, range(len(oracle.design.formats))
    wiring.note(NOW, [qubit for state in states for qubit in placer.named[NOW[state]]])
    wiring.release(still_held(wiring.entries))
    entries = wiring.entries
    if oracle.design.spare is not None:
        entries = Script(wiring.registers, entries).within(oracle.num_qubits - bits - 1)
    netlist = place_qubits(wiring.registers, entries)

    order = dict.fromkeys([*range(bits), *netlist.notes[-1][2], *range(bits + netlist.work)])
    moved = {old: new for new, old in enumerate(order)}
    operations = [(part, tuple(moved[q] for q in qubits)) for part, qubits in netlist.operations]
    return Netlist(netlist.ports, netlist.work, operations)
