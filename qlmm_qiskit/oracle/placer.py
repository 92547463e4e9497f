"""Lay one block at the oracle's top level, on the registers that its ports name."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from qlmm_qiskit.circuit import Block, Qubits, Wiring
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.guard import Phase
from qlmm_qiskit.oracle.signature import INDEX, OWN_PORTS, PIECE, Part, Port

Registers = Mapping[str, Qubits]
_NONE: Registers = {}


class Placer:
    """`named` holds the registers that last; `ports` are the oracle's own, by width."""

    def __init__(self, blocks: Blocks, ports: Mapping[Port, int]) -> None:
        self._blocks, self.wiring = blocks, Wiring()
        self.clock, self.phase = 0, Phase.STARTING
        self.named: dict[str, Qubits] = {
            port: self.wiring.port(port.value, bits) for port, bits in ports.items()
        }
        candidate = iter(self.named[Port.CANDIDATE])
        for place, parameter in enumerate(blocks.model.grid.parameters):
            self.named[INDEX[place]] = [next(candidate) for _ in range(parameter.bits)]

    def take(self, widths: Mapping[str, int]) -> None:
        self.named |= {name: self.wiring.take(bits) for name, bits in widths.items()}

    def set_clock(self, step: int) -> None:
        # The step's number is the same for every candidate, so X gates can count it.
        self.wiring.load(self.clock ^ step, self.named[Port.CLOCK])
        self.clock = step
        for place, parameters in enumerate(self._blocks.pieces):
            self.named[PIECE[place]] = self.named[INDEX[int(parameters[step])]]

    def apply(
        self, block: Block | None, part: Part, registers: Registers = _NONE, row: int | None = None
    ) -> None:
        """What is given to the block is loaded for this row of a sum, or else for the clock."""
        if block and block.netlist().operations:
            self.wiring.note(part)
            named = {**self.named, **registers}
            with self.wiring.record() as loading:
                for name in block.ports:
                    if given := self._blocks.givens.get(name):
                        named[name] = self.wiring.take(block.ports[name])
                        word = given[1][self.clock if row is None else row]
                        self.wiring.load(int(word), named[name])
            self.wiring.apply(block, **{port: named[port] for port in block.ports})
            self.wiring.undo(loading)

    def count_escape(self, block: Block | None, part: Part) -> None:
        self.apply(self._blocks.escape_count(block, self.phase), part)

    def guarded(
        self, block: Block | None, part: Part, registers: Registers = _NONE, row: int | None = None
    ) -> None:
        self.apply(block, part, registers, row)
        self.count_escape(block, part)

    @contextmanager
    def holding(self, block: Block, registers: Registers) -> Iterator[None]:
        """Keep a reading's results for the body."""
        with self.wiring.record() as section:
            self.take({port: block.ports[port] for port in OWN_PORTS if port in block.ports})
            self.apply(block, Part.GOAL, registers)
        self.count_escape(block, Part.GOAL)
        yield
        self.wiring.undo(section)
