"""Break constant multiples and products into rows: shifted, rounded copies of one register."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed

# The mean rounding error, in last places, that is not worth a gate to cancel.
_HARMLESS_BIAS = 1 / 30
_LONGEST_TIE_CHECK = 4

Ties = Literal["up", "even", "down"]


class Scaled(NamedTuple):
    """The term coefficient·source."""

    source: str
    coefficient: float


class Product(NamedTuple):
    """The term ±2^power·multiplier·source, with one row for each bit of the multiplier."""

    multiplier: str
    source: str
    power: int = 0
    negative: bool = False


class Square(NamedTuple):
    """The term ±2^power·source², in which each pair of bits meets once and not twice.

    Write a signed x of n ≥ 2 bits with digits d_i = ±1, and let l_i be its lowest i bits less
    2^(i-1). Then x² = (4^n + 8)/12 - x_0 + Σ d_i·2^i·l_i, for i from 1.
    """

    source: str
    power: int = 0
    negative: bool = False

    def weight(self, source: Fixed, target: Fixed) -> float:
        """Of the integer's square, in the target's last places."""
        shift = self.power + 2 * source.exponent - target.exponent
        return math.ldexp(-1 if self.negative else 1, shift)

    def constant(self, source: Fixed, target: Fixed) -> Fraction:
        """What its rows leave out, in the target's last places."""
        whole = (4**source.bits - 4) // 12 - (not source.signed) * 4 ** (source.bits - 1)
        return whole * Fraction(self.weight(source, target))


Term = Scaled | Product | Square


class Row(NamedTuple):
    """±round(source·2^shift), in the target's last places."""

    source: str
    shift: int
    negative: bool
    bit: tuple[str, int] | None = None
    """A bit that reverses the row's sign where it is zero, or switches it off if `gated`."""
    gated: bool = False
    ties: Ties = "up"
    low: int = 0
    """If not zero, only so many of the source's lowest bits count, less half of their range."""

    def operand(self, sources: Mapping[str, Fixed]) -> Fixed:
        return Fixed(self.low) if self.low else sources[self.source]

    def integer(self, sources: Mapping[str, Fixed], word: int) -> int:
        if self.low:
            return word % (1 << self.low) - (1 << self.low - 1)
        return sources[self.source].integer(word)

    def rounded(self, number: int) -> int:
        """The row's magnitude, given the source's integer."""
        if self.shift >= 0:
            return number << self.shift
        whole, rest = divmod(number, 1 << -self.shift)
        half = 1 << (-self.shift - 1)
        on_tie = {"up": 1, "even": whole & 1, "down": 0}[self.ties]
        return whole + (on_tie if rest == half else rest > half)


def signed_digits(number: float, smallest_power: int) -> list[tuple[int, bool]]:
    """Few (power, negative) digits that sum to the number, down to the smallest power."""
    digits = []
    while abs(number) > math.ldexp(1, smallest_power - 1):
        fraction, power = math.frexp(abs(number))
        power = max(power - (fraction <= 0.75), smallest_power)
        digits.append((power, number < 0))
        number -= math.copysign(math.ldexp(1, power), number)
    return digits


def plan_rows(
    target: Fixed,
    sources: Mapping[str, Fixed],
    terms: Sequence[Term],
    bias: float,
    cut: int,
) -> list[Row]:
    """The rows of a sum, with ties broken so that their mean error cancels `bias`."""
    coefficients: dict[str, float] = defaultdict(float)
    for term in terms:
        if isinstance(term, Scaled):
            places = sources[term.source].exponent - target.exponent
            coefficients[term.source] += math.ldexp(term.coefficient, places)
    rows = []
    for term in terms:
        if isinstance(term, Product):
            lowest = _lowest_shift(sources[term.source]) + cut
            product = _product_rows(term, target, sources, coefficients)
            rows += [row for row in product if row.shift >= lowest or row.gated]
        elif isinstance(term, Square):
            square = _square_rows(term, target, sources[term.source], coefficients)
            rows += [
                row for row in square if row.shift >= _lowest_shift(row.operand(sources)) + cut
            ]
    for source, coefficient in coefficients.items():
        digits = signed_digits(coefficient, _lowest_shift(sources[source]) + cut)
        rows += [Row(source, power, negative) for power, negative in digits]
    visible = [
        row for row in rows if _lowest_shift(row.operand(sources)) <= row.shift < target.bits
    ]
    return _break_ties(visible, bias)


def _lowest_shift(source: Fixed) -> int:
    """Shifted any further down, every value rounds to zero."""
    return source.signed - source.bits


def _product_rows(
    term: Product, target: Fixed, sources: Mapping[str, Fixed], coefficients: dict[str, float]
) -> list[Row]:
    """Write each multiplier bit as (1 ± 1)/2, so that a row adds or subtracts with no control.

    The halves left over are a constant multiple of the source, which joins `coefficients`.
    """
    multiplier = sources[term.multiplier]
    shift = term.power + multiplier.exponent + sources[term.source].exponent - target.exponent
    rows = []
    for place in range(multiplier.bits):
        negative = term.negative != (multiplier.signed and place == multiplier.bits - 1)
        half = math.ldexp(-1 if negative else 1, shift + place - 1)
        bit = (term.multiplier, place)
        # Halving would spoil an exact product, and a lone bit is a switch that must give zero.
        exact = place == 0 and (shift == 0 or multiplier.bits == 1)
        if exact and coefficients[term.source] != -half:
            rows.append(Row(term.source, shift, negative, bit, gated=True))
        else:
            rows.append(Row(term.source, shift + place - 1, negative, bit))
            coefficients[term.source] += half
    return rows


def _square_rows(
    term: Square, target: Fixed, source: Fixed, coefficients: dict[str, float]
) -> list[Row]:
    if source.bits < 2:
        raise ValueError("a square of one bit is that bit, and needs no rows")
    weight, top = term.weight(source, target), source.bits - 1
    shift = round(math.log2(abs(weight)))
    if not source.signed:
        # Flipping the top bit gives a signed y, and x² = y² + 2^n·x - 4^(n-1).
        coefficients[term.source] += math.ldexp(weight, source.bits)
    rows = [
        Row(term.source, shift + place, negative, (term.source, place), low=place)
        for place in range(1, source.bits)
        for negative in [term.negative != (source.signed and place == top)]
    ]
    # With l_1 = x_0 - 1, the one is made up in the constant.
    return [Row(term.source, shift, not term.negative, low=1), *rows]


def _break_ties(rows: list[Row], bias: float) -> list[Row]:
    """Rounding ties up is free, but errs by 2^-(s+1) on average when s bits are dropped."""
    settled = []
    for row in sorted(rows, key=lambda row: -row.shift):
        if -_LONGEST_TIE_CHECK <= row.shift < 0:
            upward = math.ldexp(-1 if row.negative else 1, row.shift - 1)
            if row.bit is not None:
                row = row._replace(ties="up" if abs(upward) <= _HARMLESS_BIAS else "even")
            else:
                after: dict[Ties, float] = {"up": upward, "even": 0.0, "down": -upward}
                ties = min(after, key=lambda way: max(abs(bias + after[way]), _HARMLESS_BIAS))
                row, bias = row._replace(ties=ties), bias + after[ties]
        settled.append(row)
    return settled
