"""Finish an oracle's top level: undo it or measure it, and fit its adders to what is spare."""

from functools import cached_property

from qlmm_qiskit.circuit import Block, Cost, Netlist
from qlmm_qiskit.circuit.cost import total_cost
from qlmm_qiskit.circuit.measured import Pass, measured
from qlmm_qiskit.circuit.measured_block import Measured
from qlmm_qiskit.circuit.netlist import place_qubits
from qlmm_qiskit.circuit.pebbling import MeasuredCall, Passes
from qlmm_qiskit.circuit.script import Script
from qlmm_qiskit.oracle.assembly import assemble
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.footprint import Footprint, Reading, Widths
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.signature import Part

_BOTH_WAYS: tuple[Pass, Pass] = ("first", "back")


def footprint_of(blocks: Blocks, spare: int | None) -> "PlainCall":
    if not blocks.design.measured:
        return (PlainCall if spare is None else FittedCall)(blocks, spare)
    single = SinglePass(blocks, spare)
    return single if single.fits else Pebbled(blocks, 0)


class PlainCall(Footprint):
    """Compute, mark and uncompute, with every block as it was built."""

    def netlist(self, limit: Limit | None, mark: Block) -> Netlist:
        """The oracle's top level, with notes for verifying and counting it."""
        return assemble(self._blocks, self, limit, mark).undone().finish()

    def alone(self, block: Block) -> Block | Measured:
        """A block for a circuit of its own, on the work qubits that it is sure to have."""
        return block

    @property
    def passes(self) -> int:
        """How often the computation starts from the beginning."""
        return 1

    @property
    def _work(self) -> int:
        return self.widths.qubits - self._ports

    def _widened(self, netlist: Netlist) -> Netlist:
        """A last spare qubit may save nothing, but the width is the design's."""
        netlist.work = max(netlist.work, self._work)
        return netlist


class FittedCall(PlainCall):
    """Unitary, and each block has the qubits that are idle while it runs."""

    def netlist(self, limit: Limit | None, mark: Block) -> Netlist:
        wiring = assemble(self._blocks, self, limit, mark).undone()
        entries = Script(wiring.registers, wiring.entries).within(self._work)
        return self._widened(place_qubits(wiring.registers, entries))

    def alone(self, block: Block) -> Block | Measured:
        return block.within(self._borrowed(block))

    @cached_property
    def cost(self) -> Cost:
        netlist = self.netlist(self._blocks.limit(None), self._mark)
        return total_cost(part.cost for part, _ in netlist.operations)


class SinglePass(PlainCall):
    """Measured, with room for every leftover."""

    _CHECKPOINTS = False

    def netlist(self, limit: Limit | None, mark: Block) -> Netlist:
        call = MeasuredCall(*assemble(self._blocks, self, limit, mark))
        passes = self._plan(call)
        return self._widened(
            call.netlist(passes, back=Part.UNCOMPUTATION, again=Part.RECOMPUTATION)
        )

    def alone(self, block: Block) -> Block | Measured:
        return measured(block, spare=self._borrowed(block))

    def _borrowed(self, block: Block) -> int:
        return block.most_work if self._spare is None else super()._borrowed(block)

    def _there_and_back(self, block: Block, read: Reading) -> Cost:
        there, back = (measured(block, role, block.most_work) for role in _BOTH_WAYS)
        return total_cost([read(there), read(back)])

    def _plan(self, call: MeasuredCall) -> Passes:
        return Passes(self._work)

    @cached_property
    def _call(self) -> MeasuredCall:
        return MeasuredCall(*assemble(self._blocks, self, self._blocks.limit(None), self._mark))

    @cached_property
    def _passes(self) -> Passes:
        return self._plan(self._call)

    @cached_property
    def cost(self) -> Cost:
        return self._call.cost(self._passes)


class Pebbled(SinglePass):
    """Measured, under a cap that the passes share out between leftovers and adders."""

    def _plan(self, call: MeasuredCall) -> Passes:
        cap = self._blocks.design.max_qubits
        assert cap is not None
        return call.plan(cap - self._ports) or Passes(call.least_work)

    @property
    def passes(self) -> int:
        return len(self._passes.cuts) + 1

    @cached_property
    def widths(self) -> Widths:
        shared = self._ports + self._call.work_used(self._passes) - self._state - self._other
        garbage = max(min(self._leftovers(self._steps), shared - self._step_work), 0)
        return Widths(self._state, garbage, shared - garbage, self._other)

    @cached_property
    def smallest_cap(self) -> int:
        return self._ports + self._call.smallest_work

    @cached_property
    def estimate(self) -> Cost:
        return self.cost

    @cached_property
    def counts(self) -> Cost:
        return self.cost._replace(depth=0)
