"""A block that is nothing but its wiring."""

from functools import cached_property

from qlmm_qiskit.circuit.block import Block, Values
from qlmm_qiskit.circuit.cost import Cost, total_cost
from qlmm_qiskit.circuit.netlist import Netlist, place_qubits
from qlmm_qiskit.circuit.primitives import Primitive
from qlmm_qiskit.circuit.script import Script
from qlmm_qiskit.circuit.wiring import Outline, Wiring


class Composite(Block):
    """A block made from a finished wiring; its cost is the sum of its parts' closed forms.

    Designing only counts most blocks, so qubits are placed when gates, name or depth are asked
    for. A subclass may even give just an `Outline`, and lay the whole in `_wiring`.
    """

    def __init__(self, kind: str, wiring: Wiring) -> None:
        self._outline = Script(wiring.registers, [*wiring.entries])
        if not isinstance(wiring, Outline):
            self.script, self._outline = self._outline, self._outline.outline()
        ports = {name: len(qubits) for name, qubits in wiring.registers.items() if qubits}
        super().__init__(kind, ports, self._outline.work, None)

    def _wiring(self) -> Wiring:
        raise NotImplementedError

    def _identity(self) -> object:
        return [
            (tuple(part) if isinstance(part, Primitive) else part.name, qubits)
            for part, qubits in self._netlist.operations
        ]

    @cached_property
    def _netlist(self) -> Netlist:
        return place_qubits(self.script.registers, self.script.entries)

    def netlist(self) -> Netlist:
        return self._netlist

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self._netlist)

    @cached_property
    def script(self) -> Script:
        wiring = self._wiring()
        return Script(wiring.registers, wiring.entries)

    @property
    def outline(self) -> Script:
        return self._outline

    @property
    def least_work(self) -> int:
        return self._outline.least_work

    def _fitted(self, spare: int) -> Block:
        return type.__call__(_Fitted, self, spare)


def cost_of(netlist: Netlist) -> Cost:
    """The sum of the parts' costs, but for a depth in which parts on other qubits overlap."""
    reached = [0] * (sum(netlist.ports.values()) + netlist.work)
    costs = [part.cost for part, _ in netlist.operations]
    for cost, (_, qubits) in zip(costs, netlist.operations, strict=True):
        depth = max(map(reached.__getitem__, qubits), default=0) + cost.depth
        for qubit in qubits:
            reached[qubit] = depth
    return total_cost(costs)._replace(depth=max(reached, default=0))


class _Fitted(Composite):
    def __init__(self, block: Composite, spare: int) -> None:
        self._roomy, self._spare = block, spare
        super().__init__(block.kind, self._laid(block.outline, Outline()))

    def _wiring(self) -> Wiring:
        return self._laid(self._roomy.script, Wiring())

    def _laid(self, roomy: Script, wiring: Wiring) -> Wiring:
        wiring.registers.update({name: [*own] for name, own in roomy.registers.items()})
        wiring.entries += roomy.within(self._spare)
        return wiring

    def act(self, values: Values) -> Values:
        return self._roomy.act(values)
