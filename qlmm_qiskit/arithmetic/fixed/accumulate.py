"""Sums of constant multiples and products, added straight into a fixed-point register."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.fixed.row_gates import RowGates
from qlmm_qiskit.arithmetic.fixed.rows import Product, Scaled, Square, Term, plan_rows
from qlmm_qiskit.arithmetic.integer.words import Adder, check, wrap
from qlmm_qiskit.circuit import Block, Composite, Values, Wiring
from qlmm_qiskit.circuit.wiring import Outline


class Accumulate(Composite):
    """|sources>|target> -> |sources>|target + Σ terms + constant>, modulo the target's range.

    Each row is rounded to the target's last place. `bias` is a mean error, in last places, that
    the target already carries and that the rounding should cancel. With `fresh` the target must
    start at zero, and each adder is only as wide as the sum so far. Coefficients and
    multipliers keep their digits down to those that can move the target by 2^cut last places.
    Unless `sure`, a fresh target may hold something after all, and every twin must agree there too.
    """

    def __init__(
        self,
        target: Fixed,
        sources: Sequence[tuple[str, Fixed]],
        terms: Sequence[Term],
        constant: float = 0.0,
        *,
        fresh: bool = False,
        sure: bool = True,
        bias: float = 0.0,
        cut: int = 0,
        adder: Adder = "ripple",
    ) -> None:
        check(adder)
        self.target, self.sources, self.adder, self.fresh = target, dict(sources), adder, fresh
        places = math.ldexp(constant, -target.exponent)
        squares = (term for term in terms if isinstance(term, Square))
        whole, part = divmod(sum(s.constant(self.sources[s.source], target) for s in squares), 1)
        places += float(part)
        rounded = round(places - bias)
        self.constant = int(whole) + rounded
        self.rows = plan_rows(target, self.sources, terms, bias + rounded - places, cut)
        self._gates = RowGates(target, self.sources, self.rows, self.constant, fresh, adder, sure)
        super().__init__("accumulate", self._gates.wiring(Outline))

    def _wiring(self) -> Wiring:
        return self._gates.wiring()

    @cached_property
    def twins(self) -> Sequence[Block]:
        if self.adder == "qft":
            return ()
        counts = dict.fromkeys([0, self._gates.worth_gathering()])
        ways = (replace(self._gates, in_ands=True, gathered=count) for count in counts)
        twins = (_Twin(self, way) for way in ways)
        return [twin for twin in twins if twin.outline.entries != self.outline.entries]

    def act(self, values: Values) -> Values:
        total = values["target"] + self.constant
        for row in self.rows:
            weight = -1 if row.negative else 1
            if row.bit is not None and not values[row.bit[0]] >> row.bit[1] & 1:
                weight = 0 if row.gated else -weight
            total += weight * row.rounded(row.integer(self.sources, values[row.source]))
        return {"target": wrap(total, self.target.bits)}


class _Twin(Composite):
    def __init__(self, block: Accumulate, gates: RowGates) -> None:
        self._plain, self._gates = block, gates
        super().__init__(block.kind, gates.wiring(Outline))

    def _wiring(self) -> Wiring:
        return self._gates.wiring()

    def act(self, values: Values) -> Values:
        return self._plain.act(values)


class FixedAdd(Accumulate):
    """target += source, across formats, rounded to the target's last place without bias."""

    def __init__(self, source: Fixed, target: Fixed, *, adder: Adder = "ripple") -> None:
        super().__init__(target, [("source", source)], [Scaled("source", 1.0)], adder=adder)


class MultiplyAccumulate(Accumulate):
    """target += coefficient·source, with one addition for each signed digit that matters."""

    def __init__(
        self, source: Fixed, coefficient: float, target: Fixed, *, adder: Adder = "ripple"
    ) -> None:
        super().__init__(target, [("source", source)], [Scaled("source", coefficient)], adder=adder)


class FixedMultiply(Accumulate):
    """|a>|b>|0> -> |a>|b>|a·b>, by add-or-subtract rows cut off at the target's last place.

    It is exact if the target has the product's last place; otherwise each row errs by half a place.
    """

    def __init__(self, a: Fixed, b: Fixed, target: Fixed, *, adder: Adder = "ripple") -> None:
        super().__init__(target, [("a", a), ("b", b)], [Product("a", "b")], fresh=True, adder=adder)


class FixedSquare(Accumulate):
    """|a>|0> -> |a>|a²>, rounded as in `FixedMultiply`; `folded` takes about half the Toffolis."""

    def __init__(
        self, a: Fixed, target: Fixed, *, adder: Adder = "ripple", folded: bool = False
    ) -> None:
        term = Square("a") if folded and a.bits > 1 else Product("a", "a")
        super().__init__(target, [("a", a)], [term], fresh=True, adder=adder)
