"""Build expressions so that equal subexpressions are one node and constants fold."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic.fixed.function import Elementary, elementary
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
    Stage,
    Sum,
    Table,
)
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.expressions.register import Register

# e^-36 is below the last place of a double.
_FLAT = 36.0


class Graph:
    """A switch is decided to within `sharpness` of its margin's range.

    If `guarded`, there are candidates that nobody checks, so no sign may be taken from the ranges.
    If it `fuses`, a chain of functions of one state becomes a single piecewise polynomial.
    """

    def __init__(
        self, ranges: Ranges, sharpness: float, guarded: bool, fuses: bool = False
    ) -> None:
        self.ranges, self._sharpness, self.guarded, self.fuses = ranges, sharpness, guarded, fuses
        self._nodes: dict[Hashable, Node] = {}

    def _node(self, key: Hashable, make: Callable[[], Node]) -> Node:
        if key not in self._nodes:
            node = make()
            node.serial = len(self._nodes)
            self._nodes[key] = node
        return self._nodes[key]

    def input(
        self, register: Register, origin: object, *, steady: bool = False, noise: float = 0.0
    ) -> Linear:
        """What a register stands for. Each call makes a node, as each use has its own range."""
        node = self._node(object(), lambda: Input(register, origin, steady, noise))
        return Linear({node: 1.0}, register.offset)

    def table(self, index: Linear, entries: NDArray[np.float64]) -> Linear:
        listed = tuple(np.nan_to_num(entries, posinf=0, neginf=0).tolist())
        if len(set(listed)) == 1:
            return Linear({}, listed[0])
        (position,) = index.terms
        return Linear({self._node((position, listed), lambda: Table(position, listed)): 1.0})

    def given(self, entries: NDArray[np.float64], origin: object) -> Linear:
        """Entries that take only two values come down to one bit."""
        entries = np.nan_to_num(entries, posinf=0, neginf=0)
        low, high = float(entries.min()), float(entries.max())
        if low == high:
            return Linear({}, low)
        if ((entries == low) | (entries == high)).all():
            entries, scale, offset = (entries == high).astype(float), high - low, low
        else:
            scale, offset = 1.0, 0.0
        node = self._node((Given, entries.tobytes(), origin), lambda: Given(entries, origin))
        return Linear({node: scale}, offset)

    def split(self, linear: Linear, kind: type[Sum] = Sum) -> tuple[float, Node]:
        """The value as scale·node, so that multiples of one sum share a node."""
        linear = self.gathered(linear)
        ordered = sorted(linear.terms, key=lambda node: node.serial)
        scale = linear.terms[ordered[0]] if ordered else linear.constant
        if len(ordered) == 1 and not linear.constant:
            return scale, ordered[0]
        terms = {node: linear.terms[node] / scale for node in ordered}
        normal = Linear(terms, linear.constant / scale if scale else 0.0)
        weights = [f"{weight:.13g}" for weight in (*terms.values(), normal.constant)]
        return scale, self._node((kind, *ordered, *weights), lambda: kind(normal))

    def stage(self, linear: Linear) -> Linear:
        """Give a sum a register of its own if it holds anything costlier than inputs."""
        if all(node.steady or isinstance(node, Input) for node in linear.terms):
            return linear
        scale, node = self.split(linear, Stage)
        return Linear({node: scale})

    def gathered(self, linear: Linear) -> Linear:
        """Turn p·a + p·b into p·(a + b) for each steady p, which is then multiplied only once.

        Given terms become one.
        """
        givens = [node for node in linear.terms if isinstance(node, Given)]
        if len(givens) > 1:
            total = np.sum([node.entries * linear.terms[node] for node in givens], axis=0)
            separate = Linear({node: linear.terms[node] for node in givens})
            linear = linear - separate + self.given(total, givens[0].origin)
        groups: dict[Node, list[tuple[Node, Node]]] = defaultdict(list)
        for node in linear.terms:
            if isinstance(node, Product) and not node.steady:
                factor, other = sorted(node.operands, key=lambda each: not each.steady)
                if factor.steady and not factor.is_bit:
                    groups[factor].append((node, other))
        for factor, members in groups.items():
            if len(members) > 1:
                weights = {node: linear.terms[node] for node, _ in members}
                others = Linear.total(_opened(other) * weights[node] for node, other in members)
                linear = linear - Linear(weights) + self.multiply(Linear({factor: 1.0}), others)
        return linear

    def multiply(self, a: Linear, b: Linear) -> Linear:
        if not a.terms or not b.terms:
            return b * a.constant if b.terms else a * b.constant
        (a_scale, first), (b_scale, second) = self.split(a), self.split(b)
        if first is second and first.is_bit:
            return Linear({first: a_scale * b_scale})
        pair = sorted((first, second), key=lambda node: node.serial)
        return Linear({self._node((Product, *pair), lambda: Product(*pair)): a_scale * b_scale})

    def divide(self, a: Linear, b: Linear) -> Linear:
        if not b.terms:
            return a * (1 / b.constant)
        if not (a.terms or a.constant):
            return a
        if (logistic := self._logistic(a, b)) is not None:
            return logistic
        (a_scale, top), (b_scale, bottom) = self.split(a), self.split(b)
        if top is bottom:
            return Linear({}, a_scale / b_scale)
        quotient = self._node((Quotient, top, bottom), lambda: Quotient(top, bottom))
        return Linear({quotient: a_scale / b_scale})

    def _logistic(self, a: Linear, b: Linear) -> Linear | None:
        """a/(c + d·e^u) through tanh, since no register could hold the exponential of a large u."""
        (power, weight), *others = b.terms.items()
        if not (isinstance(power, Function) and power.function == "exp"):
            return None
        if others or weight * b.constant <= 0:
            return None
        shifted = _opened(power.operands[0]) * power.scale + math.log(weight / b.constant)
        rising = self.function("tanh", shifted * 0.5) * 0.5 + 0.5
        falling = rising * -1.0 + 1.0
        on_power = a.terms.get(power, 0.0)
        rest = a - Linear({power: on_power}) if on_power else a
        return rising * (on_power / weight) + self.multiply(rest, falling * (1 / b.constant))

    def _saturated(self, function: Elementary, argument: Linear) -> Linear:
        """The argument, cut off where the function is flat to double precision anyway."""
        if function in ("exp", "tanh") and (span := self.ranges.span(argument)):
            floor = min(span[1], 0) - _FLAT if function == "exp" else -_FLAT / 2
            if span[0] < 2 * floor:
                argument = self.ramp(argument - floor) + floor
            if function == "tanh" and span[1] > _FLAT:
                argument = self.ramp(argument * -1.0 + _FLAT / 2) * -1.0 + _FLAT / 2
        return argument

    def function(self, function: Elementary, argument: Linear) -> Linear:
        if not argument.terms:
            with np.errstate(all="ignore"):
                value = elementary(function)(np.array(argument.constant))
            return Linear({}, float(value) if np.isfinite(value) else 0.0)
        scale, operand = self.split(self._saturated(function, argument))
        key = (Function, function, operand, f"{scale:.13g}")
        return Linear({self._node(key, lambda: Function(function, operand, scale)): 1.0})

    def positive(self, margin: Linear, resolution: float, *, strict: bool = True) -> Linear:
        """The bit margin > 0, or margin >= 0 if not `strict`."""
        if not margin.terms:
            return Linear({}, float(margin.constant > 0 if strict else margin.constant >= 0))
        givens = [node for node in margin.terms if isinstance(node, Given)]
        if len(givens) == len(margin.terms):
            known = sum(node.entries * margin.terms[node] for node in givens) + margin.constant
            return self.given(
                np.array(known > 0 if strict else known >= 0, float), givens[0].origin
            )
        scale, node = self.split(Linear(margin.terms))
        bound, rising = -margin.constant / scale, scale > 0
        return self._below(node, bound, strict == rising, rising, resolution / abs(scale))

    def switch(self, margin: Linear, *, strict: bool = True) -> Linear:
        """`positive`, for a choice between branches."""
        return self.positive(margin, self._extent(margin) * self._sharpness, strict=strict)

    def floor(self, value: Linear) -> Linear:
        if not value.terms:
            return Linear({}, math.floor(value.constant))
        operand = self._node((Floor, *value.terms.items(), value.constant), lambda: Sum(value))
        resolution = min(self._extent(value) or 1.0, 1.0) * self._sharpness
        return Linear({self._node((Floor, operand), lambda: Floor(operand, resolution)): 1.0})

    def _extent(self, value: Linear) -> float:
        low, high = self.ranges.span(value) or (0.0, 0.0)
        return high - low or abs(high)

    def is_negative(self, value: Linear) -> Linear:
        return self.switch(value * -1.0)

    def ramp(self, value: Linear) -> Linear:
        """max(value, 0)."""
        if not value.terms:
            return Linear({}, max(value.constant, 0.0))
        scale, node = self.split(value)
        selected = self._below(node, 0.0, False, scale > 0, self.ranges.reach(node) / 64)
        return self.multiply(selected, Linear({node: scale}))

    def absolute(self, value: Linear) -> Linear:
        if not value.terms:
            return Linear({}, abs(value.constant))
        scale, node = self.split(value)
        magnitude = Linear({node: abs(scale)})
        return magnitude + self.ramp(magnitude * -1.0) * 2.0

    def _below(
        self, node: Node, bound: float, inclusive: bool, negated: bool, resolution: float
    ) -> Linear:
        arguments = (node, bound, inclusive, negated, resolution or np.inf)
        return Linear({self._node((Below, *arguments), lambda: Below(*arguments)): 1.0})


def _opened(node: Node) -> Linear:
    return node.linear if type(node) is Sum else Linear({node: 1.0})
