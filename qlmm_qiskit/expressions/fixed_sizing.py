"""Give a node a fixed-point register and the block that fills it."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic import (
    Fixed,
    Float,
    FloatToFixed,
    Lookup,
)
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions import fixed_functions, overflow
from qlmm_qiskit.expressions.comparison import Comparison
from qlmm_qiskit.expressions.fixed_sums import Terms, accumulation
from qlmm_qiskit.expressions.nodes import (
    Below,
    Floor,
    Function,
    Given,
    Input,
    Linear,
    Node,
    Product,
    Quotient,
    Sum,
    Table,
)
from qlmm_qiskit.expressions.ports import GIVEN
from qlmm_qiskit.expressions.ranges import Need, Ranges
from qlmm_qiskit.expressions.values import Value, largest_unit, snapped
from qlmm_qiskit.problem.pins import MAX_REGISTER_BITS

# A term this far below the last place that it is wanted to would round to nothing.
NEGLIGIBLE = 1 / 32


@dataclass
class FixedSizer:
    """`headroom` widens each range by that share of itself on either side."""

    ranges: Ranges
    uses: Counter[Node]
    adder: Adder
    headroom: float
    lean: bool
    guarded: bool
    folded_squares: bool

    def __post_init__(self) -> None:
        self.values: dict[Node, Value] = {}
        self.givens: dict[str, tuple[int, NDArray[np.int64]]] = {}
        """Each given register's width, and its integer at each use."""
        self.checked: list[tuple[Node, Value]] = []
        """The values that the guard checks, each with the node that it serves."""
        self._sizing: list[Node] = []
        self.cut = 0
        """`Accumulate`'s, for the sums that are sized next."""

    def is_free(self, node: Node) -> bool:
        """Whether its unit can still be chosen at no cost."""
        return node not in self.values and isinstance(node, Sum | Table | Given) and not node.is_bit

    def is_negligible(self, node: Node) -> bool:
        """Under the guard it is kept, so that a candidate for which it matters is noticed."""
        if self.guarded or not isinstance(node, Function | Product | Quotient):
            return False
        need = self.ranges.need(node)
        return 0 < need.reach < NEGLIGIBLE * need.finest

    def value(self, node: Node, family: float | None = None) -> Value:
        """The node's register; if it is free, its unit will be family·2^n."""
        if node not in self.values:
            self._sizing.append(node)
            self.values[node] = value = self._size(node, family)
            self.checked += [(node, value)] * bool(value.check)
            self._sizing.pop()
        return self.values[node]

    def rescaled(self, node: Node, family: float) -> Value:
        """A second register for the node, in another unit."""
        self._sizing.append(node)
        value = self.sum(Linear({node: 1.0}), self.ranges.need(node), family)
        self._sizing.pop()
        return value

    def _size(self, node: Node, family: float | None) -> Value:
        if isinstance(node, Input):
            return self._input(node)
        need = self.ranges.need(node)
        if isinstance(node, Sum):
            return self.sum(node.linear, need, family)
        if isinstance(node, Product):
            return self.sum(Linear({node: 1.0}), need, None, inline=node)
        if isinstance(node, Table):
            return self._table(node, largest_unit(family or 1.0, need.finest))
        if isinstance(node, Given):
            return self._given(
                node, 1.0 if node.is_bit else largest_unit(family or 1.0, need.finest)
            )
        if isinstance(node, Quotient):
            return fixed_functions.quotient(self, node, need)
        if isinstance(node, Floor):
            return fixed_functions.floor(self, node)
        if isinstance(node, Function):
            size = fixed_functions.root if node.function == 0.5 else fixed_functions.function
            return size(self, node, need)
        assert isinstance(node, Below)
        return self._comparison(node)

    def format(self, need: Need, unit: float, noise: float) -> Fixed:
        low, high, _ = need
        pad = self.headroom * max(high - low, abs(low) / 4, abs(high) / 4) + noise
        return self._covering(need, unit, pad)

    def _covering(self, need: Need, unit: float, pad: float) -> Fixed:
        low, high, _ = need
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
        integer = self.format(need, unit, node.noise + unit)
        target = replace(integer, exponent=round(math.log2(unit)))
        block = FloatToFixed(register.format, target, adder=self.adder)
        return Value(integer, unit, False, node.noise + unit, block, {"a": held})

    def sum(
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
        if all(isinstance(n, Product) and any(o.is_bit for o in n.operands) for n in linear.terms):
            # What a bit lets through is least exact far out, where the bit is off.
            noise = min(noise, (need.high - need.low) / 4 + rounding)
        if period:
            target = Fixed(max(round(math.log2(period / unit)), 1), signed=False)
        else:
            target = self.format(need, unit, noise)
        cut = 0 if linear.steady else self.cut
        known, spill = None, 0
        if self.guarded and not period:
            known = overflow.sum_bounds(terms, linear.constant, unit, cut)
            spill = overflow.spill_bits(target, known)
        block, sources = accumulation(
            replace(target, bits=target.bits + spill),
            unit,
            terms,
            linear.constant,
            self.adder,
            fresh=True,
            cut=cut,
            folded=self.folded_squares,
        )
        cheap = all(len(term.factors) == 1 for term in terms)
        value = Value(target, unit, linear.steady, noise, block, sources, cheap=cheap)
        value.known, value.spill = known, spill
        self.checked += [(self._sizing[-1], value)] * bool(spill)
        return value

    def _table(self, node: Table, unit: float) -> Value:
        while _all_whole(list(node.entries), 2 * unit):
            unit *= 2
        entries = tuple(round(entry / unit) for entry in node.entries)
        target, index = Fixed.covering(min(entries), max(entries), 0), self.value(node.operands[0])
        block = Lookup(index.format.bits, target.bits, entries, fresh=True)
        return Value(target, unit, node.steady, unit / 2, block, {"address": index}, cheap=True)

    def _given(self, node: Given, unit: float) -> Value:
        need = Need(node.entries.min(), node.entries.max(), unit)
        stored = Fixed(1, signed=False) if node.is_bit else self._covering(need, unit, 0.0)
        name, words = GIVEN[len(self.givens)], np.rint(node.entries / unit).astype(np.int64)
        self.givens[name] = stored.bits, words
        known = int(words.min()), int(words.max())
        return Value(stored, unit, False, unit / 2 * (not node.is_bit), home=name, known=known)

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
