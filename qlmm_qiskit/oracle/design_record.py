"""Every choice that decides an oracle's gates."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic import Fixed, Float
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.expressions.ranges import Numbers
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.methods import Multistep
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.pins import WHOLLY_VERIFIED
from qlmm_qiskit.recurrence.partial_sums import with_partial_sums
from qlmm_qiskit.recurrence.scheme import Scheme, Stretch, Timing
from qlmm_qiskit.recurrence.updates import Recurrence, recurrence_of

DEFAULT_HEADROOM = 0.125


@dataclass(frozen=True)
class FixedFormat:
    """A state is offset + resolution·(a signed integer of `bits` bits)."""

    bits: int
    resolution: float
    offset: float = 0.0

    def register(self, name: str) -> Register:
        return Register(name, Fixed(self.bits), self.resolution, self.offset)


@dataclass(frozen=True)
class FloatFormat:
    """The paper's E, M, A and v: state + bias is a positive float below 2^(top_exponent + 1)."""

    exponent: int
    mantissa: int
    margin: int
    bias: float
    top_exponent: int

    @property
    def bits(self) -> int:
        return self.exponent + self.mantissa

    @property
    def resolution(self) -> float:
        """The last place of the largest numbers."""
        return 2.0 ** (self.top_exponent + 1 - self.mantissa)

    def register(self, name: str) -> Register:
        stored = Float(self.exponent, self.mantissa, self.top_exponent, signed=False)
        return Register(name, stored, offset=-self.bias)


@dataclass(frozen=True)
class Design:
    """With a problem, this decides the circuit completely. docs/design.md explains each field."""

    step: float
    steps: int
    formats: tuple[FixedFormat | FloatFormat, ...]
    multistep: Multistep | None
    """None for a baseline, which takes every step with the `startup` method and keeps them all."""
    own_methods: tuple[Multistep | None, ...]
    """For each state, a method that it uses in place of `multistep`."""
    startup: str = "rk4"
    adders: Adder = "ripple"
    readout: Literal["sweep", "time-register"] = "sweep"
    workspace: Literal["lean", "fast"] = "fast"
    max_qubits: int | None = None
    guard_bits: int = 0
    cut_bits: int = 0
    headroom: float = DEFAULT_HEADROOM
    witnesses: tuple[int, ...] = ()
    guarded: bool = False
    stretches: tuple[Stretch, ...] = ()
    implicit: float = 0.0
    """The weight γ with which the linear terms are taken implicitly."""
    measured: bool = False
    folded_squares: bool = False
    scatters: bool = False
    """Whether the history holds partial sums, so that a step evaluates f only once."""
    raw_latches: bool = False
    fused_functions: bool = False
    spare: int | None = None
    """The qubits that adders get beyond the fewest possible; None for all that they can use."""
    ranges: tuple[tuple[str, Numbers], ...] = field(default=(), repr=False)
    """Of the intermediate values, by label. A draft has none yet."""

    def times(self, start: float) -> NDArray[np.float64]:
        return self.timing.times(start)

    @property
    def timing(self) -> Timing:
        return Timing(self.step, self.steps, self.stretches)

    @property
    def numbers(self) -> str:
        return "float" if isinstance(self.formats[0], FloatFormat) else "fixed"

    @property
    def k(self) -> int:
        return self.multistep.k if self.multistep else 1

    @property
    def methods(self) -> tuple[Multistep, ...]:
        """Each state's method; a baseline has none."""
        main = self.multistep
        return tuple(own or main for own in self.own_methods) if main else ()

    @property
    def controlled(self) -> bool:
        """Whether a time register says how many steps to take."""
        return self.readout == "time-register"

    @property
    def in_place(self) -> bool:
        """Whether a step adds its terms straight into the history."""
        return self.numbers == "fixed" and not self.controlled

    @property
    def reads_oldest(self) -> bool:
        """Whether it takes N steps and reads the oldest register, as the paper does."""
        return self.multistep is not None and not (self.in_place or self.stretches)

    @cached_property
    def scheme(self) -> Scheme:
        choices = self.startup, self.implicit, self.reads_oldest, self.numbers == "fixed"
        return Scheme(self.timing, self.k, self.methods, *choices, self.controlled)

    def recurrence(self, model: Model) -> Recurrence:
        """What its oracle computes."""
        plain = recurrence_of(model, self.scheme)
        return with_partial_sums(plain) if self.scatters else plain

    @property
    def multistep_count(self) -> int:
        """How many steps are neither a jump nor part of a start-up."""
        if self.reads_oldest:
            return self.steps
        counts = [each.steps for each in self._lasting_stretches] or [self.steps]
        return sum(count - self.k + 1 for count in counts)

    @property
    def _lasting_stretches(self) -> list[Stretch]:
        earlier = [None, *(each.end for each in self.stretches)]
        return [each for each, end in zip(self.stretches, earlier, strict=False) if each.end != end]

    def pins(self, model: Model) -> dict[str, Any]:
        """The `[design]` table that rebuilds this design."""
        lands_on_end = self.step == (model.end - model.start) / self.steps
        table: dict[str, Any] = {"numbers": self.numbers, "adders": self.adders}
        table |= {"readout": self.readout, "workspace": self.workspace}
        if self.stretches:
            table["stretches"] = [each._asdict() for each in self._lasting_stretches]
        else:
            table |= {"steps": self.steps} if lands_on_end else {"step": self.step}
        if self.multistep:
            table |= {"k": self.k, "startup": self.startup}
            table["alpha"] = [float(each) for each in self.multistep.alpha]
            table["beta"] = [float(each) for each in self.multistep.beta]
        else:
            table["method"] = self.startup
        table |= {
            "guard_bits": self.guard_bits,
            "cut_bits": self.cut_bits,
            "headroom": self.headroom,
        }
        if self.max_qubits:
            table["max_qubits"] = self.max_qubits
        if self.guarded or model.grid.count > WHOLLY_VERIFIED:
            table["guard"] = self.guarded
        if self.implicit:
            table["implicit"] = self.implicit
        if self.measured:
            table["uncompute"] = "measure"
        if self.spare is not None:
            table["spare"] = self.spare
        if self.folded_squares:
            table["squares"] = "folded"
        if self.scatters:
            table["history"] = "sums"
        if self.raw_latches:
            table["latches"] = "raw"
        if self.fused_functions:
            table["functions"] = "fused"
        if self.witnesses:
            table["witnesses"] = list(self.witnesses)
        table["formats"] = {
            state.name: asdict(stored) | ({"alpha": [*map(float, own.alpha)]} if own else {})
            for state, stored, own in zip(model.states, self.formats, self.own_methods, strict=True)
        }
        return table | {"ranges": {label: list(numbers) for label, numbers in self.ranges}}
