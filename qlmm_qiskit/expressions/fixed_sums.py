"""Turn a linear combination into the terms of one `Accumulate`.

Every register has a unit of its own. A product needs its factors' units to match the sum's up to a
power of two, and a constant multiple is one addition if they do. So a sum or a table whose unit is
still free takes the one that its first user wants, and the constant costs nothing more.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.arithmetic.fixed import rows
from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.expressions.nodes import Input, Linear, Node, Product, Sum
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.expressions.values import Value, power_of_two, snapped


class Sizer(Protocol):
    """Gives a sum's operands their registers."""

    ranges: Ranges
    uses: Counter[Node]
    lean: bool
    guarded: bool

    def is_free(self, node: Node) -> bool: ...
    def is_negligible(self, node: Node) -> bool: ...
    def value(self, node: Node, family: float | None = None) -> Value: ...
    def rescaled(self, node: Node, family: float) -> Value: ...


@dataclass(frozen=True)
class Term:
    """weight·(the product of one or two registers' integers)."""

    weight: float
    factors: tuple[Value, ...]
    noise: float = 0.0


class Terms:
    """The terms of a linear combination, with the products that it computes in place."""

    def __init__(self, sizer: Sizer, linear: Linear, inline: Node | None = None) -> None:
        self._sizer = sizer
        self._products: list[tuple[float, Node, Node]] = []
        plain = Linear()
        for node, weight in linear.terms.items():
            if node is not inline and sizer.is_negligible(node):
                continue
            private = sizer.uses[node] == 1 and node.steady == linear.steady
            if not (isinstance(node, Product) and (private or node is inline)):
                plain += Linear({node: weight})
                continue
            a, b = sorted(node.operands, key=lambda factor: not _is_shifted_index(factor))
            unfolds = (sizer.lean or node.steady) and a is not b and not b.is_bit
            if unfolds and isinstance(a, Sum) and _is_shifted_index(a):
                # (index + c)·b needs no register for its first factor, but b takes the constant.
                plain += Linear({b: weight * a.linear.constant})
                a = a.operands[0]
            self._products.append((weight, a, b))
        self._plain = plain.terms

    def natural_family(self) -> float:
        """A unit that spares a rescaled copy, or else makes the largest term one addition."""
        sizer = self._sizer
        for weight, a, b in self._products:
            if not (sizer.is_free(a) or sizer.is_free(b)):
                return weight * sizer.value(a).unit * sizer.value(b).unit
        rigid = [node for node in self._plain if not sizer.is_free(node)]
        if rigid:
            largest = max(rigid, key=lambda node: abs(self._plain[node]) * sizer.ranges.reach(node))
            return self._plain[largest] * sizer.value(largest).unit
        for weight, a, b in self._products:
            return weight * sizer.value(a).unit * sizer.value(b).unit
        return 1.0

    def resolve(self, unit: float) -> list[Term]:
        """Give every operand a register, for a sum in this unit."""
        terms = [self._product(weight, a, b, unit) for weight, a, b in self._products]
        for node, weight in self._plain.items():
            value = self._sizer.value(node, unit / weight)
            terms.append(Term(weight * value.unit, (value,), abs(weight) * value.noise))
        return terms

    def _product(self, weight: float, a: Node, b: Node, unit: float) -> Term:
        sizer, wanted = self._sizer, abs(unit / weight)
        # Rescale what is free to be, and rather a steady factor, which is worked out only once.
        given, adapted = sorted(
            (a, b), key=lambda node: (not node.is_bit, sizer.is_free(node), _pliable(node))
        )
        first = sizer.value(given, math.sqrt(wanted) if a is b else None)
        second = sizer.value(adapted, wanted / first.unit)
        if power_of_two(first.unit * second.unit / wanted) is None:
            second = sizer.rescaled(adapted, wanted / first.unit)
        reach = sizer.ranges.reach
        noise = abs(weight) * (first.noise * reach(adapted) + second.noise * reach(given))
        factors = sorted((first, second), key=lambda value: value.format.bits)
        return Term(weight * first.unit * second.unit, tuple(factors), noise)


def _is_shifted_index(node: Node) -> bool:
    return node.steady and isinstance(node, Sum) and [*map(type, node.operands)] == [Input]


def _pliable(node: Node) -> int:
    """An index is short and exact, so it is the last thing to rescale."""
    return (-1 if isinstance(node, Input) else 1) if node.steady else 0


def accumulation(
    target: Fixed,
    unit: float,
    terms: Sequence[Term],
    constant: float,
    adder: Adder,
    *,
    fresh: bool,
    cut: int,
    folded: bool,
    sure: bool = True,
    bias: float = 0.0,
) -> tuple[Accumulate, dict[str, Value]]:
    """The block that adds the terms into a register of this unit, and its sources by port."""
    values = dict.fromkeys(factor for term in terms for factor in term.factors)
    ports = {value: f"source{index}" for index, value in enumerate(values)}
    listed: list[rows.Term] = []
    for term in terms:
        weight, names = snapped(term.weight / unit), [ports[value] for value in term.factors]
        if len(names) == 1:
            listed.append(rows.Scaled(names[0], weight))
        elif folded and names[0] == names[1] and term.factors[0].fixed.bits > 1:
            listed.append(rows.Square(names[0], round(math.log2(abs(weight))), weight < 0))
        else:
            listed.append(
                rows.Product(names[0], names[1], round(math.log2(abs(weight))), weight < 0)
            )
    sources = tuple((port, value.fixed) for value, port in ports.items())
    block = Accumulate(
        target,
        sources,
        tuple(listed),
        constant / unit,
        fresh=fresh,
        sure=sure,
        bias=bias,
        cut=cut,
        adder=adder,
    )
    return block, {port: value for value, port in ports.items()}
