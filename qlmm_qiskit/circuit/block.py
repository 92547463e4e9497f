"""The immutable gate that lets a circuit share one definition among all its uses."""

from __future__ import annotations

import hashlib
import inspect
from abc import ABCMeta
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from qiskit.circuit import Gate, QuantumCircuit

from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.netlist import Netlist
from qlmm_qiskit.circuit.script import Script
from qlmm_qiskit.circuit.wiring import Wiring

Values = dict[str, int]
"""The unsigned integer in each port."""


class Erasure(NamedTuple):
    """Gates that return a block's result to zero. A noted number is the next gate's bit."""

    bits: int
    cost: Cost
    wiring: Callable[[], Wiring]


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
        self.kind, self.work = kind, work
        self.variants: dict[Hashable, Any] = {}
        """Its other forms, each made once."""
        self._declared, self._stated_identity = ports, identity
        super().__init__(kind, sum(ports.values()) + work, [])
        del self._name

    @cached_property
    def _name(self) -> str:
        """Exporters and the transpiler tell gates apart by name alone."""
        described = repr((self.kind, self._declared, self._identity()))
        return f"qlmm_{self.kind}_{hashlib.sha256(described.encode()).hexdigest()[:12]}"

    def _identity(self) -> object:
        return self._stated_identity

    def wire(self, wiring: Wiring) -> None:
        """Lay the gates on a wiring that has this block's ports."""
        raise NotImplementedError

    @property
    def cost(self) -> Cost:
        """The cost, without building the gates."""
        raise NotImplementedError

    @cached_property
    def counts(self) -> Cost:
        """The cost but for its depth, which alone needs the qubits placed."""
        return self.outline.counts if self.outline else self.cost._replace(depth=0)

    def act(self, values: Values) -> Values:
        """The new contents of the ports that change."""
        raise NotImplementedError(f"{self.name} states no action on integers")

    @property
    def least_work(self) -> int:
        """The fewest work qubits that it can be laid with."""
        return self.work

    @cached_property
    def most_work(self) -> int:
        """The most that it can put to use."""
        own = self.outline.most_work if self.outline else self.work
        return max([own, *(twin.work for twin in self.twins)])

    def within(self, spare: int) -> Block:
        """The same action in the fewest Toffolis, on `spare` work qubits or else `least_work`."""
        spare = max(min(spare, self.most_work), self.least_work)
        if spare not in self.variants:
            forms = [self._fitted(spare) if self.outline or spare < self.work else self]
            forms += [twin.within(spare) for twin in self.twins if twin.least_work <= spare]
            self.variants[spare] = min(forms, key=lambda form: form.counts.toffoli)
        return self.variants[spare]

    def _fitted(self, spare: int) -> Block:
        raise NotImplementedError

    @property
    def twins(self) -> Sequence[Block]:
        """The same action in other gates, which may be cheaper with more qubits or if measured."""
        return ()

    @property
    def erasure(self) -> Erasure | None:
        """How measurements can undo it for less than its inverse costs."""
        return None

    @property
    def script(self) -> Script | None:
        """What it was wired from, if its cost is that of its parts."""
        return None

    @property
    def outline(self) -> Script | None:
        """The script without its Clifford gates, which decide no count and no width."""
        return None

    def netlist(self) -> Netlist:
        wiring = Wiring(**self._declared)
        self.wire(wiring)
        netlist = wiring.finish()
        if netlist.work != self.work:
            raise AssertionError(f"{self.name} states {self.work} work qubits, uses {netlist.work}")
        return netlist

    def circuit(self) -> QuantumCircuit:
        """A new circuit of this block's parts, with a register for each port."""
        return self.netlist().circuit(self.name)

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

    def __getstate__(self) -> dict[str, Any]:
        """Without its other forms, which hold closures and can be made again."""
        return vars(self) | {"variants": {}}

    def __deepcopy__(self, memo: object = None) -> Block:
        return self

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Block) and self.name == other.name)

    def __hash__(self) -> int:
        return hash((self.num_qubits, self.work, self.counts))


class _Inverse(Block):
    def __init__(self, forward: Block) -> None:
        super().__init__("inverse", forward.ports, forward.work, None)
        self._inverse, self.counts = forward, forward.counts

    @cached_property
    def _name(self) -> str:
        return f"{self._inverse.name}_dg"

    def __hash__(self) -> int:
        return hash(self._inverse) ^ 1

    def netlist(self) -> Netlist:
        return self._inverse.netlist().inverse()

    @property
    def cost(self) -> Cost:
        return self._inverse.cost

    @cached_property
    def script(self) -> Script | None:
        return self._inverse.script and self._inverse.script.inverse()

    @cached_property
    def outline(self) -> Script | None:
        return self._inverse.outline and self._inverse.outline.inverse()

    @property
    def least_work(self) -> int:
        return self._inverse.least_work

    @property
    def most_work(self) -> int:
        return self._inverse.most_work

    @property
    def twins(self) -> Sequence[Block]:
        return [twin.inverse() for twin in self._inverse.twins]

    def within(self, spare: int) -> Block:
        return self._inverse.within(spare).inverse()
