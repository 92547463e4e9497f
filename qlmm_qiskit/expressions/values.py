"""A node once it has a register, and the tolerances that decide how wide that is."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from qlmm_qiskit.arithmetic import Fixed, Float
from qlmm_qiskit.circuit import Block
from qlmm_qiskit.expressions.nodes import Array, Linear, Node

# The rounding of a steady value is the same at every step, so it adds up faster than noise.
_STEADY_GUARD = 4.0


@dataclass(eq=False)
class Value:
    """unit·(the number in `format`), which `block` computes from `sources`, by port."""

    format: Fixed | Float
    unit: float
    steady: bool
    noise: float = 0.0
    """How far rounding may move it from the samples."""
    block: Block | None = None
    sources: dict[str, Value] = field(default_factory=dict)
    home: str | None = None
    """The register that already holds it, if it is an input or is computed once and kept."""
    cheap: bool = False
    """Whether computing it again costs no multiplication."""

    @property
    def fixed(self) -> Fixed:
        assert isinstance(self.format, Fixed)
        return self.format

    @property
    def floating(self) -> Float:
        assert isinstance(self.format, Float)
        return self.format


@dataclass(frozen=True)
class Need:
    """A quantity's samples, and the error that it may have at each; infinite where it is unused."""

    samples: Array
    tolerance: Array

    def _where_used(self, values: Array) -> Array:
        used = np.isfinite(self.tolerance) & np.isfinite(self.samples)
        return np.broadcast_to(values, used.shape)[used]

    @property
    def span(self) -> tuple[float, float]:
        used = self._where_used(self.samples)
        return (float(used.min()), float(used.max())) if used.size else (0.0, 0.0)

    @property
    def finest(self) -> float:
        """The largest last place that serves every sample and still shows the value."""
        reach = max(map(abs, self.span))
        tightest = float(self._where_used(self.tolerance).min(initial=math.inf))
        finest = max(min(tightest, reach / 4 or math.inf), reach * 2.0**-50)
        return finest if 0 < finest < math.inf else 2.0**-20

    def relative_bits(self, sizes: Array) -> int:
        """The mantissa that keeps numbers of these sizes within the tolerance."""
        with np.errstate(all="ignore"):
            ratios = self._where_used(np.abs(sizes) / self.tolerance)
        return min(math.ceil(math.log2(ratios[np.isfinite(ratios)].max(initial=4))) + 1, 52)


class Budget:
    """Hands each root's tolerance down the graph; a node keeps the tightest that reaches it."""

    def __init__(self, roots: Iterable[tuple[Linear, Array]]) -> None:
        self._tolerances: dict[Node, Array] = {}
        self.uses: Counter[Node] = Counter()
        graph = nx.DiGraph()
        for linear, tolerance in roots:
            for node, weight in linear.terms.items():
                self._demand(node, tolerance / abs(weight), steady_user=linear.steady)
                _grow(graph, node)
        with np.errstate(all="ignore"):
            for node in nx.topological_sort(graph):
                demands = node.demands(self._tolerances[node])
                for operand, tolerance in zip(node.operands, demands, strict=True):
                    self._demand(operand, tolerance, steady_user=node.steady)

    def __getitem__(self, node: Node) -> Need:
        return Need(node.samples, self._tolerances[node])

    def _demand(self, node: Node, tolerance: Array, steady_user: bool) -> None:
        self.uses[node] += 1
        tolerance = np.where(np.isnan(tolerance), np.inf, tolerance)
        if node.steady:
            tolerance = tolerance.min(axis=0, keepdims=True) / (1 if steady_user else _STEADY_GUARD)
        self._tolerances[node] = np.minimum(self._tolerances.get(node, np.inf), tolerance)


def _grow(graph: nx.DiGraph, root: Node) -> None:
    pending = [] if root in graph else [root]
    graph.add_node(root)
    while pending:
        node = pending.pop()
        for operand in node.operands:
            if operand not in graph:
                pending.append(operand)
            graph.add_edge(node, operand)


def largest_unit(family: float, limit: float) -> float:
    """The largest family·2^n that does not exceed the limit."""
    return math.ldexp(abs(family), math.floor(math.log2(limit / abs(family)) + 1e-9))


def snapped(number: float) -> float:
    """Without the last bits of rounding noise, so that a power of two is exactly one."""
    fraction, power = math.frexp(number)
    return math.ldexp(round(math.ldexp(fraction, 44)), power - 44)


def power_of_two(number: float) -> int | None:
    """log2 |number|, if that is whole."""
    fraction, power = math.frexp(abs(snapped(number)))
    return power - 1 if fraction == 0.5 else None
