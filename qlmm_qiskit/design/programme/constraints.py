"""The paper's programme as formulas, which serve the solver and the check of its results alike.

Every quantity here is a float when a solution is checked, and a SCIP expression when it is solved.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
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

    def depth(self, state: int) -> int:
        return self.method.each[state].k if self.method.main else 1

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
    """`pick` reads a number off the chosen option; `maths` has `exp` and `log`."""

    setting: Setting
    unknowns: Unknowns
    pick: Callable[[Callable[[Option], float]], Any]
    maths: Any
    example: Option

    def _two_to(self, power: Any) -> Any:
        return self.maths.exp(_LN2 * power)

    def _line(self, which: Callable[[Option], Line]) -> Any:
        total = sum(self.unknowns.mantissas)
        return self.pick(lambda o: which(o).at_zero) + self.pick(lambda o: which(o).slope) * total

    def _states(self) -> range:
        return range(len(self.setting.ranges))

    def state_qubits(self) -> Any:
        """k·Σ(M + E)."""
        x = self.unknowns
        widths = [
            m + e for m, e in zip(x.mantissas, x.exponents or [0] * len(x.mantissas), strict=True)
        ]
        return sum(self.pick(lambda o, d=d: o.depth(d)) * widths[d] for d in self._states())  # type: ignore[misc]

    def garbage(self) -> Any:
        """N·R_c."""
        x = self.unknowns
        if self.example.method.main is None:
            return x.steps * self.state_qubits()
        if self.setting.floats:
            return x.steps * sum(
                a + log + 3 for a, log in zip(x.margins, x.margin_logs, strict=True)
            )
        return x.steps * self.pick(lambda o: -sum(math.log2(o.factor(d)) for d in self._states()))

    def qubits(self) -> Any:
        """For a single pass."""
        return self.state_qubits() + self.garbage() + self._line(lambda o: o.spare_qubits)

    def cost(self) -> Any:
        """N·q_k, with what is run twice and what is run once."""
        x = self.unknowns
        return x.steps * (1 + x.redone) * self._line(lambda o: o.step_cost) + self._line(
            lambda o: o.other_cost
        )

    def constraints(self, slack: float) -> Iterator[tuple[str, Any]]:
        """Each with a name, and a value that must not be positive. `slack` scales ε."""
        yield "stability", self.pick(lambda o: o.least_steps) - self.unknowns.steps
        for row in range(len(self.example.errors)):
            yield "error", self._error(row, slack) - 1
        for state in self._states() if self.setting.floats else ():
            yield from self._float_constraints(state)
        if cap := self.setting.cap:
            x, garbage, state_qubits = self.unknowns, self.garbage(), self.state_qubits()
            free = cap - state_qubits - self._line(lambda o: o.spare_qubits)
            # Each checkpoint leaves less room for the leftovers of the steps after it.
            room = x.checkpoints * (free - state_qubits * (x.checkpoints + 1) / 2)
            yield (
                "qubit cap",
                (garbage * (1 - x.redone) + x.checkpoints * state_qubits - free) / cap,
            )
            yield "qubit cap", (garbage * x.redone - room) / cap

    def _error(self, row: int, slack: float) -> Any:
        x, pick, maths = self.unknowns, self.pick, self.maths
        more = maths.log(x.steps) - pick(lambda o: math.log(o.steps))
        # A design that failed may have had a lucky pilot, so tightening trusts none that was tiny.
        least = 0.2 if slack < 0.5 else 1e-6
        own = pick(lambda o: math.log(max(o.errors[row].truncation, least)))
        # The method's own error is measured, so the slack is mostly for the model of rounding.
        total = maths.exp(own - pick(lambda o: o.errors[row].order) * more) / min(slack, 1) ** 0.4
        for d in self.example.errors[row].gains:
            gain = pick(lambda o, d=d: math.log(o.errors[row].gains[d]))  # type: ignore[misc]
            size = x.tops[d] if self.setting.floats else math.log2(self.setting.reaches[d])
            place = _LN2 * (size + 1 - x.mantissas[d])
            total += maths.exp(gain + place + self.example.errors[row].growth * more) / slack
        return total

    def _float_constraints(self, d: int) -> Iterator[tuple[str, Any]]:
        x, (low, high) = self.unknowns, self.setting.ranges[d]
        scale, factor = math.log2(high - low), self.pick(lambda o: o.factor(d))
        move = self.example.method.k * self.setting.span * self.setting.slopes[d] / (high - low)
        bottom = self._two_to(x.tops[d] + 1 - self._two_to(x.exponents[d]) - scale)
        yield "overflow", x.lifts[d] + 1 - self._two_to(x.tops[d] + 1 - scale)
        yield "underflow", bottom - factor * x.lifts[d]
        yield "margin", x.margins[d] + 1 - self._two_to(x.margin_logs[d] + 1)
        yield "margin", x.margin_logs[d] + 1 - x.exponents[d]
        if self.example.method.main:
            room = (factor * (self._two_to(x.margins[d]) + 1) - 1) * x.lifts[d]
            yield "Appendix A", move / x.steps - room
            yield "underflow", move / x.steps + bottom - (1 - factor) * x.lifts[d]
