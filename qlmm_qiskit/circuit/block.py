"""The immutable gate that lets a circuit share one definition among all its uses."""

from __future__ import annotations

import hashlib
import inspect
from abc import ABCMeta
from functools import cached_property, lru_cache
from typing import Any

from qiskit.circuit import AncillaRegister, Gate, QuantumCircuit, QuantumRegister

from qlmm_qiskit.circuit.cost import Cost, total_cost
from qlmm_qiskit.circuit.primitives import Primitive
from qlmm_qiskit.circuit.wiring import Netlist, Wiring

Values = dict[str, int]
"""The unsigned integer in each port."""


class _Shared(ABCMeta):
    """Builds a block once for each set of arguments."""

    def __call__(cls, *args: Any, **options: Any) -> Any:
        try:
            hash((args, *options.values()))
        except TypeError:
            return super().__call__(*args, **options)
        return _build_once(cls, *args, **options)

    @property
    def __signature__(cls) -> inspect.Signature:
        """So that `help` and editors show a builder's arguments, and not those of `__call__`."""
        _, *parameters = inspect.signature(
            inspect.getattr_static(cls, "__init__")
        ).parameters.values()
        return inspect.Signature(parameters)


@lru_cache(maxsize=8192)
def _build_once(cls: type, /, *args: Any, **options: Any) -> Any:
    return type.__call__(cls, *args, **options)


class Block(Gate, metaclass=_Shared):
    """A gate with named ports, followed by work qubits that start and end at zero.

    Qiskit deep-copies a nested gate at every use; a block is immutable, so its copy is itself. A
    subclass states three things: its gates (`wire`), its `cost` and its integer action (`act`).
    """

    def __init__(self, kind: str, ports: dict[str, int], work: int, identity: object) -> None:
        """`identity` is whatever, beside the kind and the ports, decides the gates."""
        self.ports = {name: width for name, width in ports.items() if width}
        self.work = work
        self._declared = ports
        # Exporters and the transpiler tell gates apart by name alone.
        self._digest = hashlib.sha256(repr((kind, ports, identity)).encode()).hexdigest()[:12]
        super().__init__(f"qlmm_{kind}_{self._digest}", sum(ports.values()) + work, [])

    def wire(self, wiring: Wiring) -> None:
        """Lay the gates on a wiring that has this block's ports."""
        raise NotImplementedError

    @property
    def cost(self) -> Cost:
        """The cost, without building the gates."""
        raise NotImplementedError

    def act(self, values: Values) -> Values:
        """The new contents of the ports that change."""
        raise NotImplementedError(f"{self.name} states no action on integers")

    def netlist(self) -> Netlist:
        wiring = Wiring(**self._declared)
        self.wire(wiring)
        netlist = wiring.finish()
        if netlist.work != self.work:
            raise AssertionError(f"{self.name} states {self.work} work qubits, uses {netlist.work}")
        return netlist

    def circuit(self) -> QuantumCircuit:
        """A new circuit of this block's parts, with a register for each port."""
        registers = [QuantumRegister(width, name) for name, width in self.ports.items()]
        if self.work:
            registers.append(AncillaRegister(self.work, "work"))
        return self.netlist().write_to(QuantumCircuit(*registers, name=self.name))

    def _define(self) -> None:
        self._definition = self.netlist().write_to(QuantumCircuit(self.num_qubits, name=self.name))

    def inverse(self, annotated: bool = False) -> Block:
        return self._inverse

    @cached_property
    def _inverse(self) -> Block:
        return type.__call__(_Inverse, self)

    def copy(self, name: str | None = None) -> Gate:
        if name is None:
            return self
        renamed = Gate(name, self.num_qubits, [])
        renamed.definition = self.definition.copy()
        return renamed

    def to_mutable(self) -> Gate:
        return self.copy(self.name)

    def reverse_ops(self) -> Gate:
        return self.to_mutable().reverse_ops()

    def __deepcopy__(self, memo: object = None) -> Block:
        return self

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Block) and self.name == other.name)

    def __hash__(self) -> int:
        return hash(self.name)


class Composite(Block):
    """A block made from a finished wiring; its cost is the sum of its parts' closed forms."""

    def __init__(self, kind: str, wiring: Wiring) -> None:
        self._netlist = wiring.finish()
        parts = [
            (tuple(part) if isinstance(part, Primitive) else part.name, qubits)
            for part, qubits in self._netlist.operations
        ]
        super().__init__(kind, self._netlist.ports, self._netlist.work, parts)

    def netlist(self) -> Netlist:
        return self._netlist

    @cached_property
    def cost(self) -> Cost:
        operations = self._netlist.operations
        reached = [0] * self.num_qubits
        for part, qubits in operations:
            depth = max([reached[qubit] for qubit in qubits], default=0) + part.cost.depth
            for qubit in qubits:
                reached[qubit] = depth
        total = total_cost(part.cost for part, _ in operations)
        return total._replace(depth=max(reached, default=0))


class _Inverse(Block):
    def __init__(self, forward: Block) -> None:
        super().__init__("inverse", forward.ports, forward.work, forward.name)
        self.name = f"{forward.name}_dg"
        self._inverse = forward

    def netlist(self) -> Netlist:
        return self._inverse.netlist().inverse()

    @property
    def cost(self) -> Cost:
        return self._inverse.cost
