"""Hand each result's allowed error down the graph, by each node's sensitivity on the sample.

A tolerance has a value at each sample. Infinity means that the node is not needed there.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qlmm_qiskit.arithmetic import Float
from qlmm_qiskit.arithmetic.fixed.function import elementary
from qlmm_qiskit.design.sizing.sampled_values import Array, SampledValues
from qlmm_qiskit.expressions import nodes
from qlmm_qiskit.expressions.nodes import Node
from qlmm_qiskit.expressions.ranges import Root

# The rounding of a steady value is the same at every step, so it adds up faster than noise.
_STEADY_GUARD = 4.0
_NUDGE = 1e-5
# What one more bit costs, in additions: to make a node of this kind, and to be its operand.
_COSTS = {
    nodes.Function: (6, 2),
    nodes.Quotient: (3, 2),
    nodes.Product: (2, 2),
    nodes.Sum: (0.5, 0.3),
}
_USUAL_COST = 1.5


class Budget(dict[Node | Root, Array]):
    """A node keeps the tightest tolerance that reaches it."""

    def __init__(self, values: SampledValues, roots: Sequence[Root]) -> None:
        super().__init__()
        self._values = values
        for root in roots:
            self[root] = self._allowed(root)
            for node, weight in root.value.terms.items():
                self._demand(node, self[root] / abs(weight), steady_user=root.value.steady)
        for node in nodes.descent(root.value for root in roots):
            for operand, tolerance in zip(node.operands, self.demands(node), strict=True):
                self._demand(operand, tolerance, steady_user=node.steady)

    def __missing__(self, unused: Node | Root) -> Array:
        return np.full((1, 1), np.inf)

    def _allowed(self, root: Root) -> Array:
        samples, stored = self._values(root.value), root.register.format
        place: Array | float = root.register.unit
        if isinstance(stored, Float):
            place = np.fmax(np.abs(samples), 2.0**stored.bottom) * 2.0**-stored.mantissa_bits
        return np.where(np.isfinite(samples), place * root.share, np.inf)

    def _demand(self, node: Node, tolerance: Array, steady_user: bool) -> None:
        tolerance = np.where(np.isnan(tolerance), np.inf, tolerance)
        if node.steady:
            tolerance = tolerance.min(axis=0, keepdims=True) / (1 if steady_user else _STEADY_GUARD)
        self[node] = np.minimum(self.get(node, np.inf), tolerance)

    @np.errstate(all="ignore")
    def demands(self, node: Node) -> list[Array]:
        """The error that each operand may have."""
        tolerance, values = self[node], self._values
        match node:
            case nodes.Table():
                return [np.ones_like(tolerance)]
            case nodes.Sum():
                return [tolerance / abs(weight) for weight in node.linear.terms.values()]
            case nodes.Product(operands=(a, b)):
                return [self._of_factor(tolerance, a, b), self._of_factor(tolerance, b, a)]
            case nodes.Quotient():
                size, divisor = np.abs(values(node)), np.abs(values(node.operands[1]))
                return [tolerance * divisor, _off_the_pole(tolerance, size, divisor)]
            case nodes.Function():
                return [self._of_argument(node) / abs(node.scale)]
            case nodes.Below() | nodes.Floor():
                return [_if_needed(tolerance, node.resolution)]
        return []

    def _of_factor(self, tolerance: Array, this: Node, other: Node) -> Array:
        if this.is_bit:
            return _if_needed(tolerance, 1.0)
        own, size = np.abs(self._values(this)), np.abs(self._values(other))
        if other.is_bit:
            return tolerance / size
        # A factor near zero excuses the other. Where both are, as in the square of an exact fit,
        # their errors multiply, so they share the tolerance in the ratio of their scales.
        ratio = _scale(tolerance, own, size) / _scale(tolerance, size, own)
        shared, others = np.sqrt(tolerance * ratio), np.sqrt(tolerance / ratio)
        return np.where((own < shared) & (size < others), shared, tolerance / size)

    def _of_argument(self, node: nodes.Function) -> Array:
        tolerance, function = self[node], node.function
        x, y = np.abs(node.scale * self._values(node.operands[0])), self._values(node)
        if function == "log":
            return _off_the_pole(tolerance, np.ones_like(y), x)
        if callable(function) or function in ("atan", "asin"):
            curve, at = elementary(function), node.scale * self._values(node.operands[0])
            rate = np.abs(curve(at + _NUDGE) - curve(at - _NUDGE)) / (2 * _NUDGE)
            return _if_needed(tolerance, np.fmin(tolerance / rate, np.sqrt(tolerance)))
        if isinstance(function, str):
            slope = {"exp": y, "tan": 1 + y * y, "tanh": 1 - y * y}.get(function, 1.0)
            return _if_needed(tolerance, np.fmin(tolerance / slope, 0.25))
        if function < 0:
            return _off_the_pole(tolerance, -function * y, x)
        # The difference, not the slope, which is infinite at zero for a root.
        return np.asarray(np.fmax((y + tolerance) ** (1 / function) - x, 1e-15 * x))


def shares_by_cost(roots: Sequence[Root]) -> dict[Node, float]:
    """A factor on each node's own rounding.

    Errors add as squares and gates as bits, so the cheapest design with a given error lets each
    node err in proportion to the square root of what a bit of it costs.
    """
    costs: dict[Node, float] = defaultdict(float)
    for root in roots:
        for node in root.value.terms:
            costs[node] += _COSTS[nodes.Sum][1]
    for node in nodes.descent(root.value for root in roots):
        own, as_operand = next((v for kind, v in _COSTS.items() if isinstance(node, kind)), (0, 0))
        if not node.steady:
            switched = any(operand.is_bit for operand in node.operands)
            costs[node] += own / (4 if switched else 1)
            for operand in node.operands:
                costs[operand] += as_operand / (4 if switched else 1)
    return {node: min(max(cost / _USUAL_COST, 0.25), 16) ** 0.5 for node, cost in costs.items()}


def _scale(tolerance: Array, own: Array, other: Array) -> float:
    """A factor's largest size where it is needed, but no less than the error that it may have."""
    error = np.fmin.reduce(np.fmin(tolerance / other, np.sqrt(tolerance)), axis=None)
    return float(np.fmax.reduce(np.where(np.isfinite(tolerance), own, 0), axis=None, initial=error))


def _if_needed(tolerance: Array, allowed: Array | float) -> Array:
    return np.where(np.isfinite(tolerance), allowed, np.inf)


def _off_the_pole(tolerance: Array, sensitivity: Array, distance: Array) -> Array:
    """The error allowed in an operand whose relative error counts `sensitivity` times."""
    return _if_needed(tolerance, np.fmin(tolerance / sensitivity, 0.25) * distance)
