"""Functions that are written in terms of others, as the ranges of their arguments suit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.problem.tabulated import ARGUMENT
from qlmm_qiskit.tape.evaluator import Tape

# Beyond these, evenly spaced polynomials fit atan and asin badly.
_WIDEST_TANGENT, _LARGEST_SINE = 16.0, 0.9


def arctangent(graph: Graph, y: Linear, x: Linear) -> Linear:
    """The angle of the point (x, y), as `atan2` gives it."""
    x_span, y_span = (graph.ranges.span(each) or (0.0, 0.0) for each in (x, y))
    # A candidate outside the sample may have other signs, and only a check of them all shows not.
    is_right = x_span[0] > 0 and not (x.terms and graph.guarded)
    is_up = y_span[0] > 0 and not (y.terms and graph.guarded)
    if is_right and max(map(abs, y_span)) <= _WIDEST_TANGENT * x_span[0]:
        return graph.function("atan", graph.divide(y, x))
    across, up = x if is_right else graph.absolute(x), y if is_up else graph.absolute(y)
    # Turned by an eighth, the first quadrant has tangents between -1 and 1.
    angle = graph.function("atan", graph.divide(up - across, up + across)) + math.pi / 4
    if min(graph.ranges.span(up + across), default=0) == 0:
        angle = graph.multiply(graph.switch(up + across), angle)
    if not is_right:
        angle += graph.multiply(graph.is_negative(x), angle * -2.0 + math.pi)
    return angle if is_up else angle - graph.multiply(graph.is_negative(y), angle) * 2.0


def arcsine(graph: Graph, x: Linear) -> Linear:
    if max(map(abs, graph.ranges.span(x)), default=0) <= _LARGEST_SINE:
        return graph.function("asin", x)
    cosine = graph.function(0.5, graph.multiply(x, x) * -1.0 + 1.0)
    return graph.function("atan", graph.divide(x, cosine + 1.0)) * 2.0


def interpolated(
    graph: Graph, x: Linear, knots: Sequence[float], values: Sequence[float]
) -> Linear:
    """A ramp from each knot at which the slope changes."""
    slopes = np.diff(values) / np.diff(knots)
    bends = np.diff(slopes, prepend=0, append=0).tolist()
    ramps = (graph.ramp(x - knot) * bend for knot, bend in zip(knots, bends, strict=True) if bend)
    return Linear.total(ramps) + values[0]


@dataclass(frozen=True)
class Curve:
    """A formula of `ARGUMENT`, as a function that one piecewise polynomial fits whole."""

    formula: sympy.Expr
    name: str = "a quotient with a removable singularity"

    def __call__(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return tape_of(self.formula, (ARGUMENT,))(x)[0]

    def __str__(self) -> str:
        return self.name


@lru_cache(maxsize=256)
def tape_of(expression: sympy.Expr, inputs: tuple[sympy.Symbol, ...]) -> Tape:
    return Tape([expression], inputs)
