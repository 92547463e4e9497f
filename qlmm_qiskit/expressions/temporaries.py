"""Lay one part of a statement: compute its temporaries, write the results, uncompute."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from qlmm_qiskit.arithmetic import WithoutScratch
from qlmm_qiskit.circuit import Block, Qubits
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.values import Value, ancestry


@dataclass(frozen=True)
class Write:
    """A block whose target is a named register, which may be the home of a `value`."""

    block: Block
    sources: dict[str, Value]
    register: str
    value: Value | None = None

    @classmethod
    def of(cls, value: Value, register: str) -> Self:
        assert value.block
        return cls(value.block, value.sources, register, value)

    @property
    def inputs(self) -> list[Value]:
        return self.value.inputs if self.value else [*self.sources.values()]


@dataclass(frozen=True)
class Part:
    """Writes that share temporaries."""

    writes: list[Write]

    @property
    def inputs(self) -> list[Value]:
        return [value for write in self.writes for value in write.inputs]


@dataclass(frozen=True)
class Thrift:
    """Ways to spend gates on qubits."""

    early: bool = False
    """Uncompute a cheap temporary as soon as its only user is done."""
    scratch: bool = False
    """Clear each block's scratch at once."""


class Layer:
    """`above` has the qubits that extend a result's register, if it could overflow."""

    def __init__(
        self,
        ports: Ports,
        resident: Mapping[Value, Qubits],
        way: Thrift,
        above: Mapping[str, Qubits],
    ) -> None:
        self._wiring, self._ports, self._way, self._above = ports.wiring, ports, way, above
        self._alive = dict(resident)
        self._users: Counter[Value] = Counter()

    def lay_part(self, part: Part) -> None:
        with self._wiring.temporaries() as temporaries:
            self.compute_all(part.inputs)
        for write in part.writes:
            self.write(write, tidy=True)
        self._wiring.undo(temporaries)

    def compute_all(self, values: list[Value]) -> None:
        needed = ancestry(values, self._alive.__contains__)
        self._users = Counter([*values, *(each for value in needed for each in value.inputs)])
        # The deepest branch goes first, while little else is alive.
        for value in sorted(values, key=lambda value: -len(ancestry([value]))):
            self._compute(value)

    def write(self, write: Write, *, tidy: bool) -> None:
        target = [*self._ports[write.register], *self._above.get(write.register, ())]
        self._apply(write.block, write.sources, target, tidy)
        if write.value:
            self._guard(write.value, target)

    def _compute(self, value: Value) -> None:
        if value.home or value in self._alive:
            return
        brief = [each for each in value.inputs if self._is_brief(each)]
        for source in value.inputs:
            for lasting in source.inputs if source in brief else [source]:
                self._compute(lasting)
        with self._wiring.temporaries() as operands:
            for source in brief:
                self._fill(source)
        self._fill(value)
        self._wiring.undo(operands)
        for source in brief:
            del self._alive[source]

    def _is_brief(self, value: Value) -> bool:
        absent = not value.home and value not in self._alive
        return self._way.early and absent and value.cheap and self._users[value] == 1

    def _fill(self, value: Value) -> None:
        assert value.block
        self._alive[value] = self._wiring.take(value.width)
        self._apply(value.block, value.sources, self._alive[value], self._way.scratch)
        self._guard(value, self._alive[value])

    def _guard(self, value: Value, qubits: Qubits) -> None:
        """Sound an alarm if it left its range, unless it lies in a branch that is off."""
        if not (value.spill or value.check):
            return
        with self._wiring.lasting():
            with self._wiring.record() as checking:
                signs = qubits[value.format.bits :] or self._wiring.take(1)
                if value.check:
                    self._apply(value.check, value.sources, signs, tidy=False)
                elif value.format.signed:
                    self._wiring.cx(qubits[value.format.bits - 1], *signs)
            self._ports.sound_alarm(signs, [self._qubits(bit)[0] for bit in value.switches])
            self._wiring.undo(checking)

    def _qubits(self, value: Value) -> Qubits:
        return (self._ports[value.home] if value.home else self._alive[value])[: value.format.bits]

    def _apply(self, block: Block, sources: dict[str, Value], target: Qubits, tidy: bool) -> None:
        if tidy and "scratch" in block.ports:
            block = WithoutScratch(block)
        operands = {port: self._qubits(value) for port, value in sources.items()}
        scratch = self._wiring.take(block.ports.get("scratch", 0))
        self._wiring.apply(block, **operands, target=target, scratch=scratch)
