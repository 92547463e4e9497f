"""Read a program's operations as gates, at the oracle's top level."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from qlmm_qiskit.circuit import Qubits, Wiring
from qlmm_qiskit.oracle import program as ops
from qlmm_qiskit.oracle.program import Moment, Op, Program
from qlmm_qiskit.oracle.signature import INDEX, NOW, PIECE, Port, StateNote
from qlmm_qiskit.recurrence.formulas import rule_for


class Placer:
    """`named` holds the registers by name; `ports` are the oracle's own, by width."""

    def __init__(self, program: Program, ports: Mapping[Port, int]) -> None:
        self._program, self._blocks, self.wiring = program, program.blocks, Wiring()
        self.clock = self._entry = 0
        self.named: dict[str, Qubits] = {
            port: self.wiring.port(port.value, bits) for port, bits in ports.items()
        }
        candidate = iter(self.named[Port.CANDIDATE])
        for place, parameter in enumerate(self._blocks.model.grid.parameters):
            self.named[INDEX[place]] = [next(candidate) for _ in range(parameter.bits)]

    def lay(self, operations: Iterable[Op]) -> None:
        for op in operations:
            rule_for(_RULES, op)(self, op)

    def tick(self, step: int) -> None:
        # The step's number is the same for every candidate, so X gates can count it.
        self.wiring.load(self.clock ^ step, self.named[Port.CLOCK])
        self.clock = step
        self._choose(entry=step, piece_step=step)

    def _choose(self, entry: int, piece_step: int) -> None:
        """Which entry of a given number is loaded, and which piece of each input is read."""
        self._entry = entry
        for place, parameters in enumerate(self._blocks.pieces):
            self.named[PIECE[place]] = self.named[INDEX[int(parameters[piece_step])]]

    def observe(self, step: int, moment: Moment = Moment.STEP) -> None:
        for state in range(len(self._blocks.model.states)):
            self.wiring.note(StateNote(step, state), self.named[NOW[state]])
        self.tick(step)
        self.lay(self._program.watching[moment])
        for rows, adding in self._program.rows:
            for row in rows.after.get(step, ()):
                self._choose(row, self._blocks.row_pieces[rows.place][row])
                self.lay(adding)
                self._choose(step, step)

    def _take(self, op: ops.Take) -> None:
        self.named |= {name: self.wiring.take(bits) for name, bits in op.widths.items()}

    def _bind(self, op: ops.Bind) -> None:
        self.named |= {port: self.named[name] for port, name in op.names.items()}

    def _call(self, op: ops.Call) -> None:
        block, wiring = op.block, self.wiring
        if not (block and block.netlist().operations):
            return
        wiring.note(op.part)
        own: dict[str, Qubits] = {}
        for port, name in op.sliced.items():
            bits = block.ports[port]
            own[port] = self.named[name][(self.clock - 1) * bits : self.clock * bits]
        with wiring.record() as loading:
            for name in block.ports:
                if given := self._blocks.givens.get(name):
                    own[name] = wiring.take(block.ports[name])
                    wiring.load(int(given[1][self._entry]), own[name])
        wiring.apply(block, **{port: own.get(port) or self.named[port] for port in block.ports})
        wiring.undo(loading)

    def _hold(self, op: ops.Hold) -> None:
        with self.wiring.record() as section:
            widths = ops.own_widths(op.call.block)
            self.lay([ops.Take({port: bits for port, bits in widths.items() if bits}), op.call])
        self.lay(op.body)
        self.wiring.undo(section)


_RULES: dict[type, Callable[[Placer, Any], None]] = {
    ops.Take: Placer._take,
    ops.Release: lambda placer, op: placer.wiring.release(placer.named[op.name]),
    ops.Bind: Placer._bind,
    ops.Tick: lambda placer, op: placer.tick(op.step),
    ops.Note: lambda placer, op: placer.wiring.note(op.subject, placer.named[op.name]),
    ops.Call: Placer._call,
    ops.Hold: Placer._hold,
    ops.Observe: lambda placer, op: placer.observe(op.step),
}
