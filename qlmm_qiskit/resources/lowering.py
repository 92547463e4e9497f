"""Lower each distinct gate to a basis with Qiskit's transpiler.

At optimisation level 0 the transpiler rewrites every gate on its own, so a circuit's lowering is
that of its distinct leaves, put back in their places.
"""

from collections import defaultdict
from collections.abc import Sequence

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError

from qlmm_qiskit.circuit.hierarchy import Body, Leaf, Node, Table, is_standard, read_circuit
from qlmm_qiskit.circuit.measurements import Feedback
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.resources.t_cost import non_clifford

WRITTEN_BASIS = ("x", "cx", "ccx", "swap", "cswap", "h", "z", "p", "cp")
"""The gates that blocks are written in."""

_GATES = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
_REMEDY = f"try cx, rz, sx, x or the default, {', '.join(WRITTEN_BASIS)}"


def checked_basis(basis: Sequence[str] | None) -> tuple[str, ...]:
    if basis is None:
        return WRITTEN_BASIS
    if isinstance(basis, str) or not basis:
        raise InputError(f"basis: expected a list of gate names, not {basis!r}; {_REMEDY}")
    for name in basis:
        if name not in _GATES:
            raise InputError(f"basis: {name!r} is not one of Qiskit's standard gates; {_REMEDY}")
    return tuple(dict.fromkeys(basis))


def lower(table: Table, basis: tuple[str, ...]) -> Table:
    """The same hierarchy with every leaf in the basis, a barrier or a `Feedback`."""
    by_width: dict[int, list[Leaf]] = defaultdict(list)
    for node in table.nodes:
        if not isinstance(node, Leaf) or isinstance(node.operation, Feedback):
            continue
        if not (node.name in (*basis, "barrier") and is_standard(node.operation)):
            by_width[node.width].append(node)
    if not by_width:
        return table
    lowered: dict[Leaf, Node] = {}
    for leaves in by_width.values():
        lowered.update(zip(leaves, _transpile(leaves, basis), strict=True))
    return Table(table.body, lambda leaf: lowered.get(leaf, leaf))


def _transpile(leaves: list[Leaf], basis: tuple[str, ...]) -> list[Body]:
    """Lower gates of one width in one call; with no idle qubit, none can borrow an ancilla."""
    width = leaves[0].width
    if not width:
        return [Body.of(leaf.name, 0, []) for leaf in leaves]
    discrete = not any(_GATES[name].params for name in basis)
    batch = QuantumCircuit(width)
    for leaf in leaves:
        gate = leaf.operation
        if gate.num_clbits or gate.name in ("reset", "delay"):
            raise InputError(f"circuit: {gate.name} is not a gate; count the circuit without it")
        # The transpiler would approximate the rotation, and drop it if it is small.
        if discrete and is_standard(gate) and non_clifford(leaf).synthesised:
            raise InputError(
                f"basis: {', '.join(basis)} cannot express the angle of a {gate.name} gate; add rz "
                "or p, and read t_count for the cost of synthesising it"
            )
        batch.append(gate, range(width))
        batch.barrier()
    try:
        result = transpile(
            batch, basis_gates=list(basis), optimization_level=0, qubits_initially_zero=False
        )
    except (QiskitError, ValueError) as error:
        names = ", ".join(sorted({leaf.name for leaf in leaves}))
        raise InputError(f"basis: {', '.join(basis)} cannot express {names}; {_REMEDY}") from error

    bodies: list[Body] = []
    steps: list[tuple[Node, list[int]]] = []
    for node, qubits in read_circuit(result).instructions():
        if node.name == "barrier":
            bodies.append(Body.of(leaves[len(bodies)].name, width, steps))
            steps = []
        else:
            steps.append((node, qubits))
    return bodies
