"""What a problem's `[design]` table asks for, checked against what a circuit can do."""

import math
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

from qlmm_qiskit.design.nonlinearity import nonlinear_work
from qlmm_qiskit.design.pacing import Pacing, forced_breaks, pinned_pacing, row_period
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.methods import Multistep
from qlmm_qiskit.methods.runge_kutta import runge_kutta
from qlmm_qiskit.methods.stormer import STORMER, Stormer
from qlmm_qiskit.oracle.design_record import DEFAULT_HEADROOM, Design
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.model import TIME, Model
from qlmm_qiskit.problem.pins import MAX_STEPS, WHOLLY_VERIFIED, FormatPins
from qlmm_qiskit.recurrence.linear_terms import velocity_of
from qlmm_qiskit.recurrence.scheme import Timing

SEARCHED_K = (2, 3, 4)
HIGHER_K = (5, 6)
"""Tried only while each further value of history has paid."""
_FINEST_DENOMINATOR = 64


def has_steady_slope(model: Model, state: int) -> bool:
    varying = {TIME, *(each.symbol for each in model.states)}
    return not model.states[state].derivative.free_symbols & varying


@dataclass(frozen=True)
class Method:
    """A multistep method, and the states that use another; neither, for a baseline.

    With no `pacing` all steps are equal. `implicit` is the weight γ of the linear terms.
    """

    main: Multistep | None
    own: tuple[Multistep | None, ...]
    pacing: Pacing | None = None
    implicit: float = 0.0

    @classmethod
    def of(cls, design: Design) -> Self:
        """Its pacing is that of the design's stretches, of which a jump is the second at an end."""
        counts = dict(sorted(dict(design.stretches[::-1]).items()))
        pacing = Pacing.of([*counts], [*counts.values()]) if counts else None
        return cls(design.multistep, design.own_methods, pacing, design.implicit)

    @property
    def k(self) -> int:
        return self.main.k if self.main else 1

    @property
    def order(self) -> int:
        """Of a multistep method. Beside Störmer's, the velocities only follow."""
        assert self.main
        orders = [each.order for each in self.own if isinstance(each, Stormer)] or [self.main.order]
        return min(*orders, 2) if self.implicit else min(orders)

    @property
    def each(self) -> tuple[Multistep, ...]:
        main = self.main
        return tuple(own or main for own in self.own) if main else ()


class Request:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model, self.pins = problem, problem.model, problem.pins
        self.span = self.model.end - self.model.start
        self.floats = self.pins.numbers == "float"
        self.formats = [
            self.pins.formats.get(state.name, FormatPins()) for state in self.model.states
        ]
        self.headroom = DEFAULT_HEADROOM if self.pins.headroom is None else self.pins.headroom
        self.steps = self.pins.steps
        if self.pins.step:
            self.steps = math.floor(self.span / self.pins.step + 1e-9)
        self.pacing, paced_steps = pinned_pacing(self.model, self.pins)
        self.steps = paced_steps or self.steps
        self.must_break = bool(self.pacing) or len(forced_breaks(self.model)) > 1
        self.in_place = not self.floats and self.pins.readout == "sweep"
        """Whether steps add straight into the registers, as partial sums and the guard need."""
        self.least_steps = (
            math.ceil(self.span / self.pins.max_step - 1e-9) if self.pins.max_step else 1
        )
        self._check_runge_kutta()
        self.method = self._pinned_method()
        if self.method:
            self.method = replace(
                self.method, pacing=self.pacing, implicit=self.pins.implicit or 0.0
            )
        self._check_stretches()
        self.guarded = self._guarded()
        self._check_history()
        self._check_readout()
        self._check_steps()
        self._check_formats()

    @cached_property
    def decided(self) -> dict[str, Any]:
        """The fields of a `Design` that the table settles, and that nothing may override."""
        pins = self.pins
        stated = {
            "startup": pins.startup,
            "workspace": pins.workspace,
            "guard_bits": pins.guard_bits,
            "cut_bits": pins.cut_bits,
            "folded_squares": pins.squares and pins.squares == "folded",
            "raw_latches": pins.latches and pins.latches == "raw",
            "fused_functions": pins.functions and pins.functions == "fused",
            "spare": pins.spare,
            "adders": pins.adders,
            "readout": pins.readout,
            "measured": pins.uncompute == "measure",
            "guarded": self.guarded,
        }
        return {
            key: None if each == "all" else each for key, each in stated.items() if each is not None
        }

    def without(self, *keys: str) -> Problem:
        table = self.problem.document["design"]
        return self.problem.replacing_design({k: v for k, v in table.items() if k not in keys})

    def timing(self, method: Method, steps: int) -> Timing:
        if method.pacing:
            return method.pacing.timing(self.model, steps, method.k, self.pins)
        if not self.steps and 0 < 8 * (period := row_period(self.model)) <= steps:
            # A few more steps land on every row of the data, which then needs no interpolation.
            steps = min(-(-steps // period), MAX_STEPS // period) * period
        return Timing(self.pins.step or self.span / steps, steps)

    def scatters(self, method: Method) -> bool:
        """Unless it is pinned, wherever that spares evaluating more than linear terms again."""
        if self.pins.history or self.complete:
            return self.pins.history == "sums" and self._may_scatter(method)
        again = any(sum(map(bool, each.beta)) > 1 for each in method.each)
        return again and self._may_scatter(method) and nonlinear_work(self.model) > 0

    def _may_scatter(self, method: Method) -> bool:
        # A state with a shorter history is scaled in steps that have no room for leftovers.
        loses = any(each.k < method.k and abs(each.alpha[0]) != 1 for each in method.each)
        return method.k > 2 and self.in_place and not (method.implicit or loses)

    def _check_history(self) -> None:
        possible = self.in_place and not self.pins.implicit
        if self.pins.history == "sums" and not (
            self._may_scatter(self.method) if self.method else possible and self.pins.k != 2
        ):
            raise InputError(
                'design.history: "sums" needs an explicit method with k above 2, fixed point, '
                '"sweep", and α_0 = ±1 for a state with a shorter history. Leave it out.'
            )

    @property
    def complete(self) -> bool:
        """Whether it leaves the optimiser nothing to choose."""
        keys = ("exponent", "mantissa", "bias") if self.floats else ("bits",)
        pinned = all(getattr(each, key) is not None for each in self.formats for key in keys)
        return pinned and self.steps is not None and self.method is not None

    def _check_runge_kutta(self) -> None:
        pins = self.pins
        for key, text in (("method", pins.method), ("startup", pins.startup)):
            try:
                if text is not None and (key, text) != ("method", "multistep"):
                    runge_kutta(text)
            except InputError as error:
                raise InputError(f"design.{key}: {error}") from None
        if pins.method != "multistep" and pins.startup not in (None, pins.method):
            raise InputError(
                f"design.startup: the {pins.method} baseline has no start-up. Leave it out."
            )
        if pins.implicit and not self.may_be_implicit:
            raise InputError(
                f"design.startup: {pins.startup} is explicit, and stiff terms would blow up in it. "
                "An implicit method starts with linearly implicit Euler steps. Leave startup out, "
                "or set implicit = 0."
            )

    @property
    def may_be_implicit(self) -> bool:
        return self.pins.implicit != 0 and self.pins.startup in (None, "euler")

    def _pinned_method(self) -> Method | None:
        pins, nobody = self.pins, (None,) * len(self.formats)
        if pins.method != "multistep":
            if pins.readout == "time-register":
                raise InputError(
                    f'design.readout: the {pins.method} baseline has no time register. Use "sweep".'
                )
            unused = [key for key in ("k", "alpha", "beta") if getattr(pins, key)]
            if unused := unused + ["formats' alpha"] * any(each.alpha for each in self.formats):
                warnings.warn(
                    f"design.method = {pins.method!r} takes single steps, and so does not use "
                    f"{' or '.join(unused)}. Leave one or the other out.",
                    stacklevel=2,
                )
            return Method(None, nobody)
        if pins.alpha is None:
            if pins.beta or any(each.alpha for each in self.formats):
                raise InputError(
                    "design.alpha is missing, though other coefficients are pinned. Give it too."
                )
            if pins.k and pins.k not in SEARCHED_K + HIGHER_K:
                raise InputError(
                    f"design.k: the optimiser covers 2 to 6. For k = {pins.k}, give alpha too."
                )
            return None
        if len(pins.alpha) < 2:
            raise InputError(
                "design.alpha: a step needs at least two values of history. "
                'For Euler, use method = "euler".'
            )
        main = Multistep.checked(pins.alpha, pins.beta)
        if main.k > max(len(pins.alpha), 8):
            raise InputError("design.alpha: a method that uses its oldest slope can have 7 steps.")
        self._check_oldest(main, "design.alpha")
        return Method(main, tuple(self._own_method(main, state) for state in range(len(nobody))))

    def _own_method(self, main: Multistep, state: int) -> Multistep | None:
        alpha, key = (
            self.formats[state].alpha,
            f"design.formats.{self.model.states[state].name}.alpha",
        )
        if alpha is None:
            return None
        if self.pins.readout == "time-register":
            raise InputError(
                f"{key}: with the time register all states share one method. Remove it."
            )
        if len(alpha) not in (main.k - 1, main.k):
            raise InputError(
                f"{key}: give {main.k} or {main.k - 1} coefficients, not {len(alpha)}."
            )
        if len(alpha) == 1 and not has_steady_slope(self.model, state):
            raise InputError(
                f"{key}: one step is enough only for a slope that never changes. Give two."
            )
        for stormer in STORMER if self.in_place and velocity_of(self.model, state) else ():
            if stormer.alpha == alpha:
                return stormer
        own = Multistep.checked(alpha, key=key)
        self._check_oldest(own, key)
        return own

    def allows_oldest(self, alpha: Fraction) -> bool:
        """Whether a register can be multiplied in place by -α0."""
        if alpha.denominator & (alpha.denominator - 1):
            return False
        if self.floats:
            return alpha.numerator == -1 and alpha != -1
        packable = self.pins.readout == "sweep" and alpha.denominator <= _FINEST_DENOMINATOR
        return abs(alpha.numerator) <= 1 or packable

    def _check_oldest(self, method: Multistep, key: str) -> None:
        if not self.allows_oldest(method.alpha[0]):
            form = f"0, ±1, or ±m/2^j with 2^j up to {_FINEST_DENOMINATOR}, such as -0.5 or -0.75"
            if self.floats or self.pins.readout != "sweep":
                form = "-1/2, -1/4 or a smaller power of two" if self.floats else "±1, ±1/2 or ±1/4"
            raise InputError(
                f"{key}: the oldest coefficient is {float(method.alpha[0]):g}, but to scale a "
                f"register in place it must be {form}."
            )

    def _guarded(self) -> bool:
        if self.pins.guard and not self.in_place:
            raise InputError(
                'design.guard: the guard is built for numbers = "fixed" with readout = "sweep". '
                "Use those, or leave it out."
            )
        wanted = self.model.grid.count > WHOLLY_VERIFIED
        return self.in_place and (wanted if self.pins.guard is None else self.pins.guard)

    def _check_stretches(self) -> None:
        pins, method = self.pins, self.method
        if self.must_break and pins.readout != "sweep":
            raise InputError(
                "design.readout: a time register counts equal steps of one kind, so it cannot "
                'pass jumps, pieces or stretches. Use "sweep".'
            )
        if pins.implicit and (
            pins.method != "multistep" or any(each.alpha for each in self.formats)
        ):
            raise InputError("design.implicit: it needs one multistep method for all states.")
        if method and self.must_break and any(each.k != method.k for each in method.each):
            raise InputError(
                f"design.formats: across a restart every state keeps {method.k} values, so give "
                f"each `alpha` {method.k} coefficients."
            )
        if method and any(each.steps < method.k - 1 for each in pins.stretches):
            raise InputError(
                f"design.stretches: a restart takes {method.k - 1} steps, so give each that many."
            )
        if (self.steps or 0) > MAX_STEPS:
            raise InputError(
                f"design.stretches: {self.steps:,} steps are over the limit of {MAX_STEPS:,}."
            )

    def _check_readout(self) -> None:
        totals = [each.text for each in self.model.goal.sums]
        totals += [each.text for each in self.model.goal.maxima]
        if totals and self.pins.readout != "sweep":
            raise InputError(
                f"design.readout: a time register reads the goal at one step, but "
                f'`{totals[0]}` is gathered on the way. Use "sweep".'
            )

    def _check_steps(self) -> None:
        k = self.method.k if self.method else self.pins.k or 2
        if self.least_steps > (self.steps or MAX_STEPS):
            raise InputError(
                f"design.max_step = {self.pins.max_step:g} needs {self.least_steps:,} steps, but "
                f"there can be only {self.steps or MAX_STEPS:,}. Raise max_step."
            )
        if self.steps is not None and self.steps < k and not self.pacing:
            raise InputError(
                f"design.steps: a {k}-step method needs at least {k} steps, not {self.steps}."
            )

    def _check_formats(self) -> None:
        for place, (state, pins) in enumerate(zip(self.model.states, self.formats, strict=True)):
            key = f"design.formats.{state.name}"
            if pins.exponent and pins.margin and pins.margin >= 1 << pins.exponent:
                raise InputError(
                    f"{key}: the margin must be below 2^exponent = {1 << pins.exponent}."
                )
            if pins.bits and self.method and self.method.main:
                least = self.method.each[place].alpha[0].denominator.bit_length()
                if pins.bits < least:
                    raise InputError(
                        f"{key}: scaling by -α0 needs at least {least} bits, not {pins.bits}."
                    )
