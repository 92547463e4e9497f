"""A node once it has a register, and the units that registers can have."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from qlmm_qiskit.arithmetic import Fixed, Float
from qlmm_qiskit.circuit import Block


@dataclass(eq=False)
class Value:
    """unit·(the number in `format`), which `block` computes from `sources`, by port."""

    format: Fixed | Float
    unit: float
    steady: bool
    noise: float = 0.0
    """How far rounding may move it from the truth."""
    block: Block | None = None
    sources: dict[str, Value] = field(default_factory=dict)
    home: str | None = None
    """The register that already holds it, if it is an input or is computed once and kept."""
    cheap: bool = False
    """Whether computing it again costs no multiplication."""
    spill: int = 0
    """Further bits on top, which only the guard reads."""
    check: Block | None = None
    """For the guard: it flips its target if the sources are more than `block` can take."""
    switches: tuple[Value, ...] = ()
    """Bits that must all be set for the guard to care."""
    known: tuple[int, int] | None = None

    @property
    def width(self) -> int:
        return self.format.bits + self.spill

    @property
    def inputs(self) -> list[Value]:
        return [*self.sources.values(), *self.switches]

    @property
    def bounds(self) -> tuple[int, int]:
        """Of its integer, while the guard is silent: the format's, or any `known` to be tighter."""
        low, high = self.known or (self.fixed.least, self.fixed.most)
        return max(low, self.fixed.least), min(high, self.fixed.most)

    @property
    def fixed(self) -> Fixed:
        assert isinstance(self.format, Fixed)
        return self.format

    @property
    def floating(self) -> Float:
        assert isinstance(self.format, Float)
        return self.format


def ancestry(values: Iterable[Value], stop: Callable[[Value], bool] | None = None) -> list[Value]:
    """The values and all that they are computed from, sources first, down to where `stop` holds."""
    found: dict[Value, None] = {}

    def visit(value: Value) -> None:
        if value not in found:
            if not value.home and not (stop and stop(value)):
                for source in value.inputs:
                    visit(source)
            found[value] = None

    for value in values:
        visit(value)
    return list(found)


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
