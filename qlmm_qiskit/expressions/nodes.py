"""The operations of an expression graph.

Each node carries its values on sampled trajectories, shaped (time, candidate), with NaN where the
run is over. Given the error that it may have at each sample, it says what error its operands may
have; infinity means that the operand is not needed there.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic.fixed.function import elementary
from qlmm_qiskit.expressions.register import Register

Array = NDArray[np.float64]


class Node:
    def __init__(self, samples: Array, *operands: Node) -> None:
        self.samples, self.operands = samples, operands
        self.steady: bool = all(operand.steady for operand in operands)
        """Whether it depends on the candidate alone."""
        self.is_bit = False
        self.serial = 0
        """Its place in the graph; operands come first."""

    def demands(self, tolerance: Array) -> list[Array]:
        return []

    @property
    def reach(self) -> float:
        """The largest magnitude among the samples."""
        return float(np.abs(self.samples[np.isfinite(self.samples)]).max(initial=0))


@dataclass(frozen=True, eq=False)
class Linear:
    """Σ coefficient·node + constant: what every expression is until it needs a register."""

    terms: dict[Node, float] = field(default_factory=dict)
    constant: float = 0.0

    @classmethod
    def total(cls, parts: Iterable[Linear]) -> Linear:
        return sum(parts, cls())

    def __add__(self, other: Linear | float) -> Linear:
        other = other if isinstance(other, Linear) else Linear({}, other)
        terms = dict(self.terms)
        for node, coefficient in other.terms.items():
            terms[node] = _cancelling_sum(terms.get(node, 0.0), coefficient)
        kept = {node: coefficient for node, coefficient in terms.items() if coefficient}
        return Linear(kept, _cancelling_sum(self.constant, other.constant))

    def __sub__(self, other: Linear | float) -> Linear:
        return self + other * -1.0

    def __mul__(self, factor: float) -> Linear:
        terms = {node: weight * factor for node, weight in self.terms.items() if factor}
        return Linear(terms, self.constant * factor)

    @property
    def steady(self) -> bool:
        return all(node.steady for node in self.terms)

    @property
    def samples(self) -> Array:
        with np.errstate(all="ignore"):
            parts = (weight * node.samples for node, weight in self.terms.items())
            return sum(parts, np.full((1, 1), self.constant))


def _cancelling_sum(first: float, second: float) -> float:
    """A sum in which what should cancel does, despite rounding."""
    return 0.0 if abs(first + second) < 1e-14 * abs(first) else first + second


class Input(Node):
    """A register's content, less its offset. `noise` is how far rounding may have moved it."""

    def __init__(self, register: Register, samples: Array, steady: bool, noise: float) -> None:
        super().__init__(samples - register.offset)
        self.register, self.steady, self.noise = register, steady, noise


class Table(Node):
    """A piece of the user's expressions that depends on one short parameter, by its position."""

    def __init__(self, index: Node, entries: tuple[float, ...]) -> None:
        super().__init__(np.array(entries)[index.samples.astype(int)], index)
        self.entries = entries

    def demands(self, tolerance: Array) -> list[Array]:
        return [np.ones_like(tolerance)]


class Sum(Node):
    def __init__(self, linear: Linear) -> None:
        super().__init__(linear.samples, *linear.terms)
        self.linear = linear

    def demands(self, tolerance: Array) -> list[Array]:
        return [tolerance / abs(weight) for weight in self.linear.terms.values()]


class Stage(Sum):
    """A sum that is never opened up again, such as a Runge–Kutta stage."""


class Product(Node):
    def __init__(self, a: Node, b: Node) -> None:
        # A branch that is switched off may be undefined, and still gives zero.
        off = (a.is_bit & (a.samples == 0)) | (b.is_bit & (b.samples == 0))
        super().__init__(np.where(off, 0.0, a.samples * b.samples), a, b)

    def demands(self, tolerance: Array) -> list[Array]:
        a, b = self.operands
        return [
            np.where(np.isfinite(tolerance), 1.0, np.inf)
            if this.is_bit
            else tolerance / np.abs(other.samples)
            for this, other in ((a, b), (b, a))
        ]


class Quotient(Node):
    def __init__(self, a: Node, b: Node) -> None:
        super().__init__(a.samples / b.samples, a, b)

    def demands(self, tolerance: Array) -> list[Array]:
        divisor = np.abs(self.operands[1].samples)
        return [tolerance * divisor, _off_the_pole(tolerance, np.abs(self.samples), divisor)]


class Function(Node):
    """A function of `scale`·operand, by name or as the exponent of a power; 0.5 is the root."""

    def __init__(self, function: str | float, operand: Node, scale: float) -> None:
        super().__init__(elementary(function)(scale * operand.samples), operand)
        self.function, self.scale = function, scale

    def demands(self, tolerance: Array) -> list[Array]:
        x, y, function = np.abs(self.scale * self.operands[0].samples), self.samples, self.function
        if function == "log":
            allowed = _off_the_pole(tolerance, np.ones_like(y), x)
        elif isinstance(function, str):
            slope = {"exp": y, "tan": 1 + y * y, "tanh": 1 - y * y}.get(function, 1.0)
            allowed = np.where(np.isfinite(tolerance), np.fmin(tolerance / slope, 0.25), np.inf)
        elif function < 0:
            allowed = _off_the_pole(tolerance, -function * y, x)
        else:
            # The difference, not the slope, which is infinite at zero for a root.
            allowed = np.fmax((y + tolerance) ** (1 / function) - x, 1e-15 * x)
        return [allowed / abs(self.scale)]


def _off_the_pole(tolerance: Array, sensitivity: Array, distance: Array) -> Array:
    """The error allowed in an operand whose relative error counts `sensitivity` times."""
    relative = np.fmin(tolerance / sensitivity, 0.25)
    return np.where(np.isfinite(tolerance), relative * distance, np.inf)


class Below(Node):
    """The bit operand < bound, or <= if `inclusive`, decided to within `resolution`."""

    def __init__(
        self, operand: Node, bound: float, inclusive: bool, negated: bool, resolution: float
    ) -> None:
        below = operand.samples <= bound if inclusive else operand.samples < bound
        super().__init__(np.where(np.isnan(operand.samples), np.nan, below ^ negated), operand)
        self.bound, self.inclusive, self.negated = bound, inclusive, negated
        self.resolution, self.is_bit = resolution, True

    def demands(self, tolerance: Array) -> list[Array]:
        return [np.where(np.isfinite(tolerance), self.resolution, np.inf)]
