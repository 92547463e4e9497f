"""The paper's programme as formulas, which serve the solver and the check of its results alike.

Every quantity here is a float when a solution is checked, and a SCIP expression when it is solved.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from qlmm_qiskit.design.request import Method

_LN2 = math.log(2)


@dataclass(frozen=True)
class ErrorLimit:
    """truncation·(steps/N)^order + (N/steps)^growth·Σ gain·(a state's last place) <= 1."""

    truncation: float
    order: float
    gains: dict[int, float]
    growth: float


@dataclass(frozen=True)
class Line:
    """A closed-form cost, as a straight line in the mantissas' total near a built design."""

    at_zero: float
    slope: float
    typical: float
    """Its value at that design."""


@dataclass(frozen=True)
class Option:
    """A method, with all that the programme needs to know of it."""

    method: Method
    steps: int
    least_steps: int
    """Absolute stability and the largest step allow no fewer."""
    errors: tuple[ErrorLimit, ...]
    step_cost: Line
    other_cost: Line
    """Of the start-up and the goal."""
    spare_qubits: Line
    """Workspace, and all else that the paper's formula leaves out."""

    def factor(self, state: int) -> float:
        """|α0|: what a step keeps of its oldest value."""
        return abs(float(self.method.each[state].alpha[0])) if self.method.main else 1.0


@dataclass(frozen=True)
class Setting:
    """What all options share. For each state: its range, and its largest slope."""

    floats: bool
    span: float
    ranges: tuple[tuple[float, float], ...]
    reaches: tuple[float, ...]
    """For fixed point, how far from its offset a state goes."""
    slopes: tuple[float, ...]
    objective: str
    cap: int | None
    may_recompute: bool


@dataclass
class Unknowns:
    """N, and for each state M; for floats also E, A, floor(log2 A), the top exponent and v.

    A bias is in units of its state's range, measured from the range's low end.
    """

    steps: Any
    mantissas: list[Any]
    exponents: list[Any]
    margins: list[Any]
    margin_logs: list[Any]
    tops: list[Any]
    lifts: list[Any]
    checkpoints: Any
    redone: Any
    """The share of the steps that is run backwards to clear its leftovers."""


@dataclass
class Relations:
    """`maths` has `exp` and `log`."""

    setting: Setting
    option: Option
    unknowns: Unknowns
    maths: Any

    def _two_to(self, power: Any) -> Any:
        return self.maths.exp(_LN2 * power)

    def _at(self, line: Line) -> Any:
        return line.at_zero + line.slope * sum(self.unknowns.mantissas)

    def state_qubits(self) -> Any:
        """k·Σ(M + E)."""
        x, depths = self.unknowns, [each.k for each in self.option.method.each]
        columns = zip_longest(
            depths or [1] * len(x.mantissas), x.mantissas, x.exponents, fillvalue=0
        )
        return sum(depth * (m + e) for depth, m, e in columns)

    def garbage(self) -> Any:
        """N·R_c."""
        x = self.unknowns
        if self.option.method.main is None:
            return x.steps * self.state_qubits()
        if self.setting.floats:
            return x.steps * (sum(x.margins) + sum(x.margin_logs) + 3 * len(x.margins))
        kept = [(self.option.factor(d), bits) for d, bits in enumerate(x.mantissas)]
        return x.steps * sum(-math.log2(factor) if factor else bits for factor, bits in kept)

    def qubits(self) -> Any:
        """For a single pass."""
        return self.state_qubits() + self.garbage() + self._at(self.option.spare_qubits)

    def cost(self) -> Any:
        """N·q_k, with what is run twice and what is run once."""
        x, option = self.unknowns, self.option
        return x.steps * (1 + x.redone) * self._at(option.step_cost) + self._at(option.other_cost)

    def constraints(self, slack: float) -> Iterator[tuple[str, Any]]:
        """Each with a name, and a value that must not be positive. `slack` scales ε."""
        x = self.unknowns
        yield "stability", self.option.least_steps - x.steps
        for limit in self.option.errors:
            yield "error", self._error(limit, slack) - 1
        for d in range(len(x.exponents)):
            yield from self._float_constraints(d)
        if cap := self.setting.cap:
            garbage, state = self.garbage(), self.state_qubits()
            free = cap - state - self._at(self.option.spare_qubits)
            # Each checkpoint leaves less room for the leftovers of the steps after it.
            room = x.checkpoints * (free - state * (x.checkpoints + 1) / 2)
            yield "qubit cap", (garbage * (1 - x.redone) + x.checkpoints * state - free) / cap
            yield "qubit cap", (garbage * x.redone - room) / cap

    def _error(self, limit: ErrorLimit, slack: float) -> Any:
        x, maths = self.unknowns, self.maths
        more = maths.log(x.steps) - math.log(self.option.steps)
        # A design that failed may have had a lucky pilot, so tightening trusts none that was tiny.
        own = math.log(max(limit.truncation, 0.2 if slack < 0.5 else 1e-6))
        # The method's own error is measured, so the slack is mostly for the model of rounding.
        total = maths.exp(own - limit.order * more) / min(slack, 1) ** 0.4
        for d, gain in limit.gains.items():
            size = x.tops[d] if self.setting.floats else math.log2(self.setting.reaches[d])
            place = _LN2 * (size + 1 - x.mantissas[d])
            total += maths.exp(math.log(gain) + place + limit.growth * more) / slack
        return total

    def _float_constraints(self, d: int) -> Iterator[tuple[str, Any]]:
        x, (low, high) = self.unknowns, self.setting.ranges[d]
        scale, factor = math.log2(high - low), self.option.factor(d)
        move = self.option.method.k * self.setting.span * self.setting.slopes[d] / (high - low)
        bottom = self._two_to(x.tops[d] + 1 - self._two_to(x.exponents[d]) - scale)
        yield "overflow", x.lifts[d] + 1 - self._two_to(x.tops[d] + 1 - scale)
        yield "underflow", bottom - factor * x.lifts[d]
        yield "margin", x.margins[d] + 1 - self._two_to(x.margin_logs[d] + 1)
        yield "margin", x.margin_logs[d] + 1 - x.exponents[d]
        if self.option.method.main:
            room = (factor * (self._two_to(x.margins[d]) + 1) - 1) * x.lifts[d]
            yield "Appendix A", move / x.steps - room
            yield "underflow", move / x.steps + bottom - (1 - factor) * x.lifts[d]
