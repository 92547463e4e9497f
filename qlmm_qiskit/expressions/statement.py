"""Assignments that are laid together, in an order that suits qubits or gates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from qlmm_qiskit.circuit import Block, Composite, Qubits
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.temporaries import Layer, Part, Thrift, Write
from qlmm_qiskit.expressions.values import Value, ancestry


class Spill(NamedTuple):
    """Qubits above a result's register, which hold only its sign unless it overflows."""

    register: str
    bits: int
    signed: bool

    def flip_by_sign(self, ports: Ports, qubits: Qubits) -> None:
        if self.signed:
            ports.wiring.cx(ports[self.register][-1], *qubits)


@dataclass
class Statement:
    parts: list[Part] = field(default_factory=list)
    stages: list[list[Value]] = field(default_factory=list)
    spills: list[Spill] = field(default_factory=list)

    def lay(
        self, ports: Ports, *, lean: bool = False, above: Mapping[str, Qubits] | None = None
    ) -> None:
        """Write the results and clear all temporaries; `lean` spends gates to use fewer qubits.

        The results spill into new alarms, unless `above` has qubits for that.
        """
        # Fewer qubits help only down to what the most demanding part cannot do without.
        ways = [Thrift(*flags) for flags in product([False, True], repeat=2)] if lean else []
        above = above or {spill.register: ports.new_alarms(spill.bits) for spill in self.spills}
        for spill in self.spills:
            spill.flip_by_sign(ports, above[spill.register])
        with ports.wiring.temporaries() as staging:
            resident = self._stage(ports) if lean else {}
        parts = [part for part in self.parts if part.writes]
        if lean and self.stages:
            # Every part descends from the stages, which are resident now.
            parts = _regrouped(parts, resident)
        trials = [{way: self._trial(ports, part, way, resident) for way in ways} for part in parts]
        limit = max(
            (min(each.work for each in trial.values()) for trial in trials if trial), default=0
        )
        for part, trial in zip(parts, trials, strict=True):
            fitting = [way for way in trial if trial[way].work <= limit]
            way = min(fitting, key=lambda way: trial[way].counts, default=Thrift())
            Layer(ports, resident, way, above).lay_part(part)
        ports.wiring.undo(staging)
        for spill in self.spills:
            spill.flip_by_sign(ports, above[spill.register])

    def lay_dirty(self, ports: Ports) -> None:
        """Fill the results from zero and leave the temporaries, for a caller that undoes it all."""
        above = {spill.register: ports.wiring.take(spill.bits) for spill in self.spills}
        layer = Layer(ports, {}, Thrift(), above)
        for part in self.parts:
            layer.compute_all(part.inputs)
            for write in part.writes:
                layer.write(write, tidy=False)
        for spill in self.spills:
            spill.flip_by_sign(ports, above[spill.register])
            ports.sound_alarm(above[spill.register])

    def _stage(self, ports: Ports) -> dict[Value, Qubits]:
        """Compute the stages in turn, clearing each one's temporaries before the next."""
        resident: dict[Value, Qubits] = {}
        for stage in self.stages:
            names = {value: f"stage{at}" for at, value in enumerate(stage) if value not in resident}
            ports.update({name: ports.wiring.take(value.width) for value, name in names.items()})
            writes = [Write.of(value, name) for value, name in names.items()]
            for part in _regrouped([Part(writes)], resident):
                Layer(ports, resident, Thrift(True, True), {}).lay_part(part)
            resident |= {value: ports[name] for value, name in names.items()}
        return resident

    def _trial(self, like: Ports, part: Part, way: Thrift, resident: Iterable[Value]) -> Block:
        ports = Ports({**like.widths, **{name: len(qubits) for name, qubits in like.items()}})
        held: dict[Value, Qubits] = {
            value: ports.wiring.port(f"resident{place}", value.width)
            for place, value in enumerate(resident)
        }
        above = {spill.register: ports.new_alarms(spill.bits) for spill in self.spills}
        Layer(ports, held, way, above).lay_part(part)
        return Composite("trial", ports.wiring)


def _regrouped(parts: list[Part], resident: Mapping[Value, Qubits]) -> list[Part]:
    """The same writes in the same order, split wherever neighbours share no temporary."""
    groups: list[tuple[set[Value], list[Write]]] = []
    for write in (write for part in parts for write in part.writes):
        needed = ancestry(write.inputs, resident.__contains__)
        temporaries = {value for value in needed if not value.home and value not in resident}
        if groups and groups[-1][0] & temporaries:
            groups[-1][0].update(temporaries)
            groups[-1][1].append(write)
        else:
            groups.append((temporaries, [write]))
    return [Part(writes) for _, writes in groups]
