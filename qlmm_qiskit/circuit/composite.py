"""A block that is nothing but its wiring."""

from functools import cached_property

from qlmm_qiskit.circuit.block import Block, Values
from qlmm_qiskit.circuit.cost import Cost, total_cost
from qlmm_qiskit.circuit.netlist import Netlist
from qlmm_qiskit.circuit.primitives import Primitive
from qlmm_qiskit.circuit.script import Script
from qlmm_qiskit.circuit.wiring import Wiring


class Composite(Block):
    """A block made from a finished wiring; its cost is the sum of its parts' closed forms."""

    def __init__(self, kind: str, wiring: Wiring) -> None:
        self._netlist, self._script = wiring.finish(), Script(wiring.registers, wiring.entries)
        parts = [
            (tuple(part) if isinstance(part, Primitive) else part.name, qubits)
            for part, qubits in self._netlist.operations
        ]
        super().__init__(kind, self._netlist.ports, self._netlist.work, parts)

    def netlist(self) -> Netlist:
        return self._netlist

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self._netlist)

    @property
    def script(self) -> Script:
        return self._script

    @property
    def least_work(self) -> int:
        return self._script.least_work

    def _fitted(self, spare: int) -> Block:
        return type.__call__(_Fitted, self, spare)


def cost_of(netlist: Netlist) -> Cost:
    """The sum of the parts' costs, but for a depth in which parts on other qubits overlap."""
    reached = [0] * (sum(netlist.ports.values()) + netlist.work)
    for part, qubits in netlist.operations:
        depth = max([reached[qubit] for qubit in qubits], default=0) + part.cost.depth
        for qubit in qubits:
            reached[qubit] = depth
    total = total_cost(part.cost for part, _ in netlist.operations)
    return total._replace(depth=max(reached, default=0))


class _Fitted(Composite):
    def __init__(self, block: Composite, spare: int) -> None:
        self._roomy = block
        wiring = Wiring()
        wiring.registers.update({name: [*own] for name, own in block.script.registers.items()})
        wiring.entries += block.script.within(spare)
        super().__init__(block.kind, wiring)

    def act(self, values: Values) -> Values:
        return self._roomy.act(values)
