"""Lay a sized statement's gates: compute temporaries, write the results, uncompute."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

from qlmm_qiskit.arithmetic import WithoutScratch
from qlmm_qiskit.circuit import Block, Composite, Qubits
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.values import Value


@dataclass(frozen=True)
class Write:
    """A block whose target is a named register."""

    block: Block
    sources: dict[str, Value]
    register: str


@dataclass(frozen=True)
class Part:
    """Writes that share temporaries."""

    writes: list[Write]

    @property
    def sources(self) -> list[Value]:
        return [value for write in self.writes for value in write.sources.values()]


@dataclass(frozen=True)
class _Thrift:
    """Ways to spend gates on qubits."""

    early: bool = False
    """Uncompute a cheap temporary as soon as its only user is done."""
    scratch: bool = False
    """Clear each block's scratch at once."""


def ancestry(values: Iterable[Value], stop: Callable[[Value], bool] | None = None) -> list[Value]:
    """The values and all that they are computed from, sources first, down to where `stop` holds."""
    found: dict[Value, None] = {}

    def visit(value: Value) -> None:
        if value not in found:
            if not value.home and not (stop and stop(value)):
                for source in value.sources.values():
                    visit(source)
            found[value] = None

    for value in values:
        visit(value)
    return list(found)


@dataclass
class Statement:
    """Assignments that are laid together."""

    parts: list[Part] = field(default_factory=list)
    stages: list[list[Value]] = field(default_factory=list)

    def lay(self, ports: Ports, *, lean: bool = False) -> None:
        """Write the results and clear all temporaries; `lean` spends gates to use fewer qubits."""
        # Fewer qubits help only down to what the most demanding part cannot do without.
        ways = [_Thrift(*flags) for flags in product([False, True], repeat=2)] if lean else []
        with ports.wiring.record() as staging:
            resident = self._stage(ports) if lean else {}
        parts = [part for part in self.parts if part.writes]
        if lean and self.stages:
            # Every part descends from the stages, which are resident now.
            parts = _regrouped(parts, resident)
        trials = [{way: _trial(ports, part, way, resident) for way in ways} for part in parts]
        limit = max(
            (min(each.work for each in trial.values()) for trial in trials if trial), default=0
        )
        for part, trial in zip(parts, trials, strict=True):
            fitting = [way for way in trial if trial[way].work <= limit]
            way = min(fitting, key=lambda way: trial[way].cost[:3], default=_Thrift())
            _Layer(ports, resident, way).lay_part(part)
        ports.wiring.undo(staging)

    def lay_dirty(self, ports: Ports) -> None:
        """Write the results and leave the temporaries, for a caller that will undo it all."""
        layer = _Layer(ports, {}, _Thrift())
        for part in self.parts:
            layer.compute_all(part.sources)
            for write in part.writes:
                layer.apply(write.block, write.sources, ports[write.register], tidy=False)

    def _stage(self, ports: Ports) -> dict[Value, Qubits]:
        """Compute the stages in turn, clearing each one's temporaries before the next."""
        resident: dict[Value, Qubits] = {}
        for stage in self.stages:
            homes = {
                value: ports.wiring.take(value.format.bits)
                for value in stage
                if value not in resident
            }
            names: dict[str, Qubits] = {
                f"stage{place}": qubits for place, qubits in enumerate(homes.values())
            }
            ports.update(names)
            writes = [
                Write(value.block, value.sources, name)
                for value, name in zip(homes, names, strict=True)
                if value.block
            ]
            for part in _regrouped([Part(writes)], resident):
                _Layer(ports, resident, _Thrift(True, True)).lay_part(part)
            resident |= homes
        return resident


def _trial(like: Ports, part: Part, way: _Thrift, resident: Iterable[Value]) -> Block:
    ports = Ports({**like.widths, **{name: len(qubits) for name, qubits in like.items()}})
    held: dict[Value, Qubits] = {
        value: ports.wiring.port(f"resident{place}", value.format.bits)
        for place, value in enumerate(resident)
    }
    _Layer(ports, held, way).lay_part(part)
    return Composite("trial", ports.wiring)


def _regrouped(parts: list[Part], resident: Mapping[Value, Qubits]) -> list[Part]:
    """The same writes in the same order, split wherever neighbours share no temporary."""
    groups: list[tuple[set[Value], list[Write]]] = []
    for write in (write for part in parts for write in part.writes):
        needed = ancestry(write.sources.values(), resident.__contains__)
        temporaries = {value for value in needed if not value.home and value not in resident}
        if groups and groups[-1][0] & temporaries:
            groups[-1][0].update(temporaries)
            groups[-1][1].append(write)
        else:
            groups.append((temporaries, [write]))
    return [Part(writes) for _, writes in groups]


class _Layer:
    def __init__(self, ports: Ports, resident: Mapping[Value, Qubits], way: _Thrift) -> None:
        self._wiring, self._ports, self._way = ports.wiring, ports, way
        self._alive = dict(resident)
        self._users: Counter[Value] = Counter()

    def lay_part(self, part: Part) -> None:
        with self._wiring.record() as temporaries:
            self.compute_all(part.sources)
        for write in part.writes:
            self.apply(write.block, write.sources, self._ports[write.register], tidy=True)
        self._wiring.undo(temporaries)

    def compute_all(self, values: list[Value]) -> None:
        needed = ancestry(values, self._alive.__contains__)
        self._users = Counter(
            [*values, *(each for value in needed for each in value.sources.values())]
        )
        # The deepest branch goes first, while little else is alive.
        for value in sorted(values, key=lambda value: -len(ancestry([value]))):
            self._compute(value)

    def _compute(self, value: Value) -> None:
        if value.home or value in self._alive:
            return
        assert value.block
        brief = [each for each in value.sources.values() if self._is_brief(each)]
        for source in value.sources.values():
            for lasting in source.sources.values() if source in brief else [source]:
                self._compute(lasting)
        with self._wiring.record() as operands:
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
        self._alive[value] = self._wiring.take(value.format.bits)
        self.apply(value.block, value.sources, self._alive[value], tidy=self._way.scratch)

    def apply(self, block: Block, sources: dict[str, Value], target: Qubits, *, tidy: bool) -> None:
        if tidy and "scratch" in block.ports:
            block = WithoutScratch(block)
        operands = {
            port: self._ports[value.home] if value.home else self._alive[value]
            for port, value in sources.items()
        }
        scratch = self._wiring.take(block.ports.get("scratch", 0))
        self._wiring.apply(block, **operands, target=target, scratch=scratch)
