"""Each standard gate, measurement and correction in Qualtran's own bloqs."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from qualtran import Bloq, CBit, CtrlSpec, QBit
from qualtran.bloqs import basic_gates as gates
from qualtran.bloqs.bookkeeping import Allocate, Free
from qualtran.bloqs.mcmt import And
from qualtran.bloqs.mcmt.classically_controlled import ClassicallyControlled
from qualtran.resource_counting import GateCounts, QECGatesCost, QubitCount

from qlmm_qiskit.backends.definitions import Leaf
from qlmm_qiskit.circuit import AND_LABEL
from qlmm_qiskit.circuit.measurements import CZ_IF, ERASE_X, MEASURE_X, Z_IF


class Step(NamedTuple):
    """A bloq, and the wires of its registers in the order of its signature."""

    bloq: Bloq
    wires: Sequence[Hashable]


class Correction(ClassicallyControlled):
    """A Clifford gate under a classical bit, which Qualtran's own class cannot cost."""

    def my_static_costs(self, cost_key: Any) -> Any:
        if isinstance(cost_key, QubitCount):
            return self.subbloq.signature.n_qubits()
        return GateCounts(clifford=1) if isinstance(cost_key, QECGatesCost) else NotImplemented


ALLOCATE, FREE, DISCARD = Allocate(QBit()), Free(QBit()), gates.Discard()
_X_IF, _Z_IF, _CZ_IF = (
    Correction(gate, CtrlSpec(CBit())) for gate in (gates.XGate(), gates.ZGate(), gates.CZ())
)
_GATES: dict[str, Callable[..., Bloq]] = {
    "x": gates.XGate,
    "y": gates.YGate,
    "z": gates.ZGate,
    "h": gates.Hadamard,
    "s": gates.SGate,
    "sdg": lambda: gates.SGate().adjoint(),
    "t": gates.TGate,
    "tdg": lambda: gates.TGate().adjoint(),
    "cx": gates.CNOT,
    "cz": gates.CZ,
    "ccx": gates.Toffoli,
    "swap": gates.TwoBitSwap,
    "cswap": gates.TwoBitCSwap,
    "p": lambda angle: gates.ZPowGate(exponent=angle / math.pi),
    "rx": gates.Rx,
    "ry": gates.Ry,
    "rz": gates.Rz,
}


def leaf_steps(leaf: Leaf, qubits: Sequence[int], bit: Hashable = "unread") -> Iterator[Step]:
    """Qualtran's measurements and erasures use a qubit up, so its wire is then begun anew."""
    last = qubits[-1:]
    if leaf.name == "ccx" and leaf.label == AND_LABEL:
        yield from (Step(FREE, last), Step(And(), qubits))
    elif leaf.name == ERASE_X:
        yield from (Step(And().adjoint(), qubits), Step(ALLOCATE, last))
    elif leaf.name in (Z_IF, CZ_IF):
        yield Step(_Z_IF if leaf.name == Z_IF else _CZ_IF, [bit, *qubits])
    elif leaf.name in (MEASURE_X, "measure", "reset"):
        measurement = gates.MeasureX() if leaf.name == MEASURE_X else gates.MeasureZ()
        yield from (Step(measurement, [*last, bit]), Step(ALLOCATE, last))
        if leaf.name == "measure":
            yield Step(_X_IF, [bit, *last])
        elif leaf.name == "reset":
            yield Step(DISCARD, [bit])
    elif leaf.name == "cp":
        # Qualtran's own takes an AND and a measurement, which the circuit does not have.
        half, back = (_GATES["p"](leaf.angles[0] * share) for share in (0.5, -0.5))
        flip = Step(gates.CNOT(), qubits)
        yield from (Step(half, qubits[:1]), flip, Step(back, last), flip, Step(half, last))
    elif leaf.name != "barrier":
        yield Step(_GATES[leaf.name](*leaf.angles), qubits)
