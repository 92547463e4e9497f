"""Give a node a floating-point register: sums and products natively, the rest by conversion."""

import math
from dataclasses import dataclass

from qlmm_qiskit.arithmetic import FixedToFloat, Float, FloatMultiply, FloatScale
from qlmm_qiskit.arithmetic.floating.weighted_sum import FloatSum
from qlmm_qiskit.expressions.fixed_sizing import FixedSizer
from qlmm_qiskit.expressions.nodes import Input, Linear, Node, Product, Sum
from qlmm_qiskit.expressions.ranges import Root
from qlmm_qiskit.expressions.values import Value


@dataclass
class FloatSizer:
    fixed: FixedSizer

    def __post_init__(self) -> None:
        self.values: dict[Node, Value] = {}

    def value(self, node: Node) -> Value:
        if node not in self.values:
            self.values[node] = self._size(node)
        return self.values[node]

    def weighted_sum(
        self, linear: Linear, subject: Node | Root, target: Float | None = None
    ) -> tuple[FloatSum, dict[str, Value], Float]:
        """The block, its sources by port, and its target's format if none was given."""
        # Small terms go first, so that their rounding errors stay small.
        reach = self.fixed.ranges.reach
        nodes = sorted(linear.terms, key=lambda node: abs(linear.terms[node]) * reach(node))
        sources = {f"source{index}": self.value(node) for index, node in enumerate(nodes)}
        terms = tuple(
            (port, value.floating, linear.terms[node] * value.unit)
            for node, (port, value) in zip(nodes, sources.items(), strict=True)
        )
        working, target = self._format(subject, linear), target or self._format(subject)
        return (
            FloatSum(terms, linear.constant, working, target, adder=self.fixed.adder),
            sources,
            target,
        )

    def _size(self, node: Node) -> Value:
        adder = self.fixed.adder
        if isinstance(node, Input) and isinstance(node.register.format, Float):
            return Value(node.register.format, 1.0, False, home=node.register.name)
        if isinstance(node, Sum) and not node.steady:
            block, sources, target = self.weighted_sum(node.linear, node)
            return Value(target, 1.0, False, block=block, sources=sources)
        if isinstance(node, Product) and not node.steady:
            a, b = map(self.value, node.operands)
            if a is b:
                copy = FloatScale(a.floating, 1.0, a.floating, adder=adder)
                b = Value(a.format, a.unit, False, block=copy, sources={"a": a}, cheap=True)
            target = self._format(node, unit=a.unit * b.unit)
            multiply = FloatMultiply(a.floating, b.floating, target, adder=adder)
            return Value(target, a.unit * b.unit, False, block=multiply, sources={"a": a, "b": b})
        source = self.fixed.value(node)
        bits = source.format.bits
        target = Float(max(bits - 1, 1).bit_length(), max(bits, 2), bits - 1, source.fixed.signed)
        convert = FixedToFloat(source.fixed, target, adder=adder)
        return Value(target, source.unit, node.steady, block=convert, sources={"a": source})

    def _format(
        self, subject: Node | Root, terms: Linear | None = None, unit: float = 1.0
    ) -> Float:
        reach, finest, mantissa = self.fixed.ranges.floating(subject, terms)
        top = math.floor(math.log2(max(reach, finest) * (1 + 2 * self.fixed.headroom) / unit)) + 1
        binades = top - math.floor(math.log2(finest / unit)) + 1
        return Float(binades.bit_length(), int(mantissa), top)
