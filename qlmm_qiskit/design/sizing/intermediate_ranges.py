"""Complete a design: measure its intermediate values on the sample, and write the ranges down."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from qlmm_qiskit.design.sizing.error_budget import Budget, shares_by_cost
from qlmm_qiskit.design.sizing.sampled_values import Array, SampledValues
from qlmm_qiskit.expressions.fixed_sizing import NEGLIGIBLE
from qlmm_qiskit.expressions.nodes import Function, Linear, Node, switches
from qlmm_qiskit.expressions.ranges import Need, Numbers, Root
from qlmm_qiskit.oracle import Design
from qlmm_qiskit.reference import Solutions

_ANY_ERROR = 1e300


class SampleMeasure:
    """The `Measure` whose answers `expressions.ranges.Ranges` describes."""

    def __init__(self, solutions: Solutions, draft: Design, by_cost: bool) -> None:
        self._solutions, self._values = solutions, SampledValues(solutions, draft)
        self._guarded, self._by_cost = draft.guarded, by_cost

    def share_out(self, roots: Sequence[Root]) -> None:
        self._budget = Budget(self._values, roots)
        self._shares = shares_by_cost(roots) if self._by_cost else {}
        self._switches = switches(root.value for root in roots) if self._guarded else {}

    def span(self, value: Linear, among: object) -> Numbers:
        return _ends(self._values.among(value, among))

    @np.errstate(all="ignore")
    def least_ratio(self, value: Linear, others: Sequence[Linear], among: object) -> Numbers:
        above = self._values.among(value, among)
        return _ends(np.abs([above / self._values.among(each, among) for each in others]))[:1]

    def need(self, node: Node) -> Numbers:
        return _need(
            self._values(node),
            self._checked(node, self._budget[node] * self._shares.get(node, 1.0)),
        )

    def argument(self, node: Function) -> Numbers:
        return _need(
            self._values(node.operands[0]), self._checked(node, self._budget.demands(node)[0])
        )

    def _checked(self, node: Node, tolerance: Array) -> Array:
        """The guard checks a node wherever its switches are on, whether it matters there or not."""
        if node not in self._switches:
            return tolerance
        on = reduce(np.logical_and, (self._values(bit) == 1 for bit in self._switches[node]), True)
        return np.where(on, np.minimum(tolerance, _ANY_ERROR), tolerance)

    @np.errstate(all="ignore")
    def floating(self, subject: Node | Root, terms: Linear | None) -> Numbers:
        tolerance = self._budget[subject]
        sizes = samples = self._values(subject.value if isinstance(subject, Root) else subject)
        if terms:
            parts = (np.abs(weight * self._values(node)) for node, weight in terms.terms.items())
            sizes = sum(parts, np.full((1, 1), abs(terms.constant)))
        ratios = _where_used(np.abs(sizes) / tolerance, samples, tolerance)
        mantissa = min(math.ceil(math.log2(ratios[np.isfinite(ratios)].max(initial=4))) + 1, 52)
        return _need(sizes, tolerance).reach, _need(samples, tolerance).finest, mantissa

    def condition_weights(self) -> Numbers:
        return tuple(self._solutions.condition_weights)


def _ends(values: Array) -> Numbers:
    finite = values[np.isfinite(values)]
    return (finite.min(), finite.max()) if finite.size else ()


def _where_used(values: Array, samples: Array, tolerance: Array) -> Array:
    used = np.isfinite(tolerance) & np.isfinite(samples)
    return np.broadcast_to(values, used.shape)[used]


def _need(samples: Array, tolerance: Array) -> Need:
    """Its last place is the largest that serves every sample, and shows any that matters."""
    low, high = _ends(_where_used(samples, samples, tolerance)) or (0.0, 0.0)
    reach = max(-low, high)
    tightest = _where_used(tolerance, samples, tolerance).min(initial=math.inf)
    tightest = tightest if tightest < _ANY_ERROR else math.inf
    if 0 < reach < NEGLIGIBLE * tightest < math.inf:
        return Need(low, high, tightest)
    finest = max(min(tightest, reach / 4 or math.inf), reach * 2.0**-50)
    return Need(low, high, finest if 0 < finest < math.inf else 2.0**-20)
