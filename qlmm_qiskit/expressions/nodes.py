"""The operations of an expression graph."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic.fixed.function import Elementary
from qlmm_qiskit.expressions.register import Register


class Node:
    def __init__(self, *operands: Node) -> None:
        self.operands = operands
        self.steady: bool = all(operand.steady for operand in operands)
        """Whether it depends on the candidate alone."""
        self.is_bit = False
        self.serial = 0
        """Its place in the graph; operands come first."""

    @cached_property
    def shape(self) -> str:
        """Its operation and a digest of what it is made from, with no coefficient in it."""
        return f"{type(self).__name__.lower()}_{shape_of(self.operands, self._detail())}"

    def _detail(self) -> str:
        return ""


def shape_of(nodes: Iterable[Node], detail: str) -> str:
    text = " ".join([detail, *sorted(node.shape for node in nodes)])
    return f"{zlib.crc32(text.encode()):08x}"


@dataclass(frozen=True, eq=False)
class Linear:
    """Σ coefficient·node + constant: what every expression is until it needs a register."""

    terms: dict[Node, float] = field(default_factory=dict)
    constant: float = 0.0

    @classmethod
    def total(cls, parts: Iterable[Linear]) -> Linear:
        return sum(parts, cls())

    def __add__(self, other: Linear | float) -> Linear:
        other = other if isinstance(other, Linear) else Linear({}, other)
        terms = dict(self.terms)
        for node, coefficient in other.terms.items():
            terms[node] = _cancelling_sum(terms.get(node, 0.0), coefficient)
        kept = {node: coefficient for node, coefficient in terms.items() if coefficient}
        return Linear(kept, _cancelling_sum(self.constant, other.constant))

    def __sub__(self, other: Linear | float) -> Linear:
        return self + other * -1.0

    def __mul__(self, factor: float) -> Linear:
        terms = {node: weight * factor for node, weight in self.terms.items() if factor}
        return Linear(terms, self.constant * factor)

    @property
    def steady(self) -> bool:
        return all(node.steady for node in self.terms)


def _cancelling_sum(first: float, second: float) -> float:
    """A sum in which what should cancel does, despite rounding."""
    return 0.0 if abs(first + second) < 1e-14 * abs(first) else first + second


class Input(Node):
    """A register's content, less its offset. `noise` is how far rounding may have moved it.

    `origin` tells whoever measures the ranges what the register holds. Its `repr` goes into their
    labels, so it must be the same in every process.
    """

    def __init__(self, register: Register, origin: object, steady: bool, noise: float) -> None:
        super().__init__()
        self.register, self.origin, self.steady, self.noise = register, origin, steady, noise

    def _detail(self) -> str:
        return f"{self.register.name} {self.origin!r}"


class Table(Node):
    """A piece of the user's expressions that depends on one short parameter, by its position."""

    def __init__(self, index: Node, entries: tuple[float, ...]) -> None:
        super().__init__(index)
        self.entries = entries


class Given(Node):
    """A number that all candidates share, such as a function of time. It costs no Toffoli.

    X gates load one of the `entries` before each use of a block; `origin` says which.
    """

    def __init__(self, entries: NDArray[np.float64], origin: object) -> None:
        super().__init__()
        self.entries, self.origin, self.steady = entries, origin, False
        self.is_bit = bool(((entries == 0) | (entries == 1)).all())

    def _detail(self) -> str:
        return repr(self.origin)


class Sum(Node):
    def __init__(self, linear: Linear) -> None:
        super().__init__(*linear.terms)
        self.linear = linear


class Stage(Sum):
    """A sum that is never opened up again, such as a Runge–Kutta stage."""


class Product(Node):
    """Where a factor that is a bit is zero, the other may hold anything."""


class Quotient(Node):
    pass


class Function(Node):
    """A function of `scale`·operand, by name or as the exponent of a power; 0.5 is the root."""

    def __init__(self, function: Elementary, operand: Node, scale: float) -> None:
        super().__init__(operand)
        self.function, self.scale = function, scale

    def _detail(self) -> str:
        return self.function if isinstance(self.function, str) else ""


class Floor(Node):
    """Its steps lie within `resolution` of the whole numbers."""

    def __init__(self, operand: Node, resolution: float) -> None:
        super().__init__(operand)
        self.resolution = resolution


class Below(Node):
    """The bit operand < bound, or <= if `inclusive`, decided to within `resolution`."""

    def __init__(
        self, operand: Node, bound: float, inclusive: bool, negated: bool, resolution: float
    ) -> None:
        super().__init__(operand)
        self.bound, self.inclusive, self.negated = bound, inclusive, negated
        self.resolution, self.is_bit = resolution, True


def descent(roots: Iterable[Linear]) -> list[Node]:
    """Every node under these values, each before its operands."""
    found = {node for root in roots for node in root.terms}
    pending = list(found)
    while pending:
        new = set(pending.pop().operands) - found
        found |= new
        pending += new
    return sorted(found, key=lambda node: -node.serial)


def switches(roots: Iterable[Linear]) -> dict[Node, frozenset[Node]]:
    """For each node, the bits that switch all of its uses off. A steady one has steady bits."""
    results = list(roots)
    found: dict[Node, frozenset[Node]] = {
        node: frozenset() for root in results for node in root.terms
    }
    for node in descent(results):
        for operand in node.operands:
            factors = set(node.operands) - {operand} if isinstance(node, Product) else ()
            # Of two bits only the earlier switches the other, or each would wait for the other.
            earlier = [
                each for each in factors if each.serial < operand.serial or not operand.is_bit
            ]
            bits = found[node].union(each for each in earlier if each.is_bit)
            bits = frozenset(bit for bit in bits if bit.steady or not operand.steady) - {operand}
            found[operand] = found.get(operand, bits) & bits
    return found
