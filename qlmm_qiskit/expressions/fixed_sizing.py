"""Give a node a fixed-point register and the block that fills it."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from qlmm_qiskit.arithmetic import (
    Fixed,
    FixedDivide,
    FixedFunction,
    FixedSquareRoot,
    Float,
    FloatToFixed,
    Lookup,
)
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions.comparison import Comparison
from qlmm_qiskit.expressions.fixed_sums import Terms, accumulation
from qlmm_qiskit.expressions.nodes import (
    Below,
    Function,
    Input,
    Linear,
    Node,
    Product,
    Quotient,
    Sum,
    Table,
)
from qlmm_qiskit.expressions.ranges import Need, Ranges
from qlmm_qiskit.expressions.values import Value, largest_unit, snapped
from qlmm_qiskit.problem.pins import MAX_REGISTER_BITS

_PERIODS = {"sin": math.tau, "cos": math.tau}


@dataclass
class FixedSizer:
    """`headroom` widens each range by that share of itself on either side."""

    ranges: Ranges
    uses: Counter[Node]
    adder: Adder
    headroom: float
    lean: bool

    def __post_init__(self) -> None:
        self.values: dict[Node, Value] = {}
        self.cut = 0
        """`Accumulate`'s, for the sums that are sized next."""

    def is_free(self, node: Node) -> bool:
        """Whether its unit can still be chosen at no cost."""
        return node not in self.values and isinstance(node, Sum | Table)

    def value(self, node: Node, family: float | None = None) -> Value:
        """The node's register; if it is free, its unit will be family·2^n."""
        if node not in self.values:
            self.values[node] = self._size(node, family)
        return self.values[node]

    def rescaled(self, node: Node, family: float) -> Value:
        """A second register for the node, in another unit."""
        return self._sum(Linear({node: 1.0}), self.ranges.need(node), family)

    def _size(self, node: Node, family: float | None) -> Value:
        if isinstance(node, Input):
            return self._input(node)
        need = self.ranges.need(node)
        if isinstance(node, Sum):
            return self._sum(node.linear, need, family)
        if isinstance(node, Product):
            return self._sum(Linear({node: 1.0}), need, None, inline=node)
        if isinstance(node, Table):
            return self._table(node, largest_unit(family or 1.0, need.finest))
        if isinstance(node, Quotient):
            return self._quotient(node, need)
        if isinstance(node, Function):
            return self._root(node, need) if node.function == 0.5 else self._function(node, need)
        assert isinstance(node, Below)
        return self._comparison(node)

    def _format(self, need: Need, unit: float, noise: float) -> Fixed:
        low, high, _ = need
        pad = self.headroom * max(high - low, abs(low) / 4, abs(high) / 4) + noise
        chosen = Fixed.covering((low - pad) / unit, (high + pad) / unit, 0)
        if chosen.bits > MAX_REGISTER_BITS:
            raise InputError(
                f"an intermediate value from {low:.3g} to {high:.3g} needs {chosen.bits} bits, "
                f"over the limit of {MAX_REGISTER_BITS}. Loosen the tolerance or rescale the "
                "equations."
            )
        return chosen

    def _input(self, node: Input) -> Value:
        register = node.register
        held = Value(register.format, register.unit, node.steady, node.noise, home=register.name)
        if not isinstance(register.format, Float):
            return held
        need = self.ranges.need(node)
        unit = max(largest_unit(1.0, need.finest), 2.0**register.format.unit)
        integer = self._format(need, unit, node.noise + unit)
        target = replace(integer, exponent=round(math.log2(unit)))
        block = FloatToFixed(register.format, target, adder=self.adder)
        return Value(integer, unit, False, node.noise + unit, block, {"a": held})

    def _sum(
        self,
        linear: Linear,
        need: Need,
        family: float | None,
        inline: Node | None = None,
        period: float | None = None,
    ) -> Value:
        parts = Terms(self, linear, inline)
        unit = largest_unit(family or parts.natural_family(), need.finest)
        terms = parts.resolve(unit)
        weights = [term.weight for term in terms] + [linear.constant]
        # A sum that is exact in a coarser unit needs no bits below it.
        while any(weights) and not period and _all_whole(weights, 2 * unit):
            unit *= 2
        rounding = 0.0 if _all_whole(weights, unit) else unit * (1 + math.sqrt(len(terms)))
        noise = sum(term.noise for term in terms) + rounding
        if period:
            target = Fixed(max(round(math.log2(period / unit)), 1), signed=False)
        else:
            target = self._format(need, unit, noise)
        cut = 0 if linear.steady else self.cut
        block, sources = accumulation(
            target, unit, terms, linear.constant, self.adder, fresh=True, cut=cut
        )
        cheap = all(len(term.factors) == 1 for term in terms)
        return Value(target, unit, linear.steady, noise, block, sources, cheap=cheap)

    def _table(self, node: Table, unit: float) -> Value:
        while _all_whole(list(node.entries), 2 * unit):
            unit *= 2
        entries = tuple(round(entry / unit) for entry in node.entries)
        target, index = Fixed.covering(min(entries), max(entries), 0), self.value(node.operands[0])
        block = Lookup(index.format.bits, target.bits, entries)
        return Value(target, unit, True, unit / 2, block, {"address": index}, cheap=True)

    def _quotient(self, node: Quotient, need: Need) -> Value:
        a, b = map(self.value, node.operands)
        unit = largest_unit(a.unit / b.unit, need.finest)
        integer = self._format(need, unit, 2 * unit)
        integer = Fixed(integer.bits + (not integer.signed))
        target = replace(integer, exponent=round(math.log2(unit * b.unit / a.unit)))
        block = FixedDivide(a.fixed, b.fixed, target, adder=self.adder)
        return Value(integer, unit, node.steady, 2 * unit, block, {"a": a, "b": b})

    def _root(self, node: Function, need: Need) -> Value:
        a = self.value(node.operands[0])
        if node.scale < 0:
            low, high, finest = self.ranges.need(node.operands[0])
            negated = Need(-high, -low, finest)
            a = self._sum(Linear({node.operands[0]: -1.0}), negated, None)
        family = math.sqrt(abs(node.scale) * a.unit)
        unit = largest_unit(family, need.finest)
        integer = self._format(need, unit, 2 * unit)
        integer = Fixed(max(integer.bits - integer.signed, 1), signed=False)
        target = replace(integer, exponent=round(math.log2(unit / family)))
        block = FixedSquareRoot(a.fixed, target, adder=self.adder)
        return Value(integer, unit, node.steady, 2 * unit, block, {"a": a})

    def _function(self, node: Function, need: Need) -> Value:
        (operand,) = node.operands
        low, high, _ = argument = self.ranges.argument(node)
        period = _PERIODS.get(str(node.function), math.inf) / abs(node.scale)
        domains: list[tuple[float, float] | None] = [None]
        if high - low > period:
            # In a unit that divides the period, wrapping round is the range reduction.
            inside = operand.linear if self.is_free(operand) and isinstance(operand, Sum) else None
            inline = operand if isinstance(operand, Product) else None
            a = self._sum(inside or Linear({operand: 1.0}), argument, period, inline, period)
        else:
            a = self.value(operand)
            pad = self.headroom * (high - low) + a.noise + a.unit
            domains = [_domain(node, low, high, pad / shrink, a.unit) for shrink in (1, 4, 32)]

        unit = largest_unit(1.0, need.finest)
        integer = self._format(need, unit, 3 * unit)
        target = replace(integer, exponent=round(math.log2(unit)))
        for domain in domains:
            try:
                block = FixedFunction(
                    node.function,
                    a.fixed,
                    target,
                    domain=domain,
                    scale=node.scale * a.unit,
                    adder=self.adder,
                )
            except ValueError:
                continue
            return Value(integer, unit, node.steady, 3 * unit, block, {"a": a})
        name = node.function if isinstance(node.function, str) else f"the power {node.function:g}"
        first, last = sorted((node.scale * low, node.scale * high))
        raise InputError(
            f"{name} cannot be approximated to {unit:.2g} from {first:.4g} to {last:.4g}. Keep its "
            "argument away from singular points, or loosen the tolerance."
        )

    def _comparison(self, node: Below) -> Value:
        (operand,) = node.operands
        if isinstance(operand, Input) and isinstance(operand.register.format, Float):
            a = Value(operand.register.format, 1.0, False, home=operand.register.name)
        else:
            a = self.value(operand)
        bound = snapped(node.bound / a.unit)
        block = Comparison(a.format, bound, node.inclusive, node.negated, self.adder)
        return Value(Fixed(1, signed=False), 1.0, node.steady, 0.0, block, {"a": a}, cheap=True)


def _all_whole(weights: list[float], unit: float) -> bool:
    return all(snapped(weight / unit).is_integer() for weight in weights)


def _domain(
    node: Function, low: float, high: float, pad: float, unit: float
) -> tuple[float, float]:
    """The padded range in the operand's integers, kept off the singular point at zero."""
    first, last = low - pad, high + pad
    if node.function == "log" or not isinstance(node.function, str):
        first, last = (
            (max(first, low / 2), last) if node.scale > 0 else (first, min(last, high / 2))
        )
    return first / unit, last / unit
