"""What the rows of an `Accumulate` add up to: a polynomial in its sources, and the worst rounding.

It is worked out in fractions from the rows that are laid, so a digit that was cut off counts.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.fixed.rows import Row
from qlmm_qiskit.proof.taylor_models import NoRule

Weighted = tuple[Fraction, Fraction, tuple[str, ...]]
"""The least and the most weight of a product of sources."""
InBits = dict[frozenset[int], Fraction]
"""A polynomial in one source's bits."""


@lru_cache(maxsize=4096)
def row_terms(block: Accumulate) -> list[tuple[float, float, tuple[str, ...]]]:
    terms: list[Weighted] = [(Fraction(block.constant), Fraction(block.constant), ())]
    in_bits: dict[tuple[str, tuple[str, ...]], InBits] = defaultdict(lambda: defaultdict(Fraction))
    for row in block.rows:
        terms.append((*_rounding(row), ()))
        weight = Fraction(2) ** row.shift * (-1 if row.negative else 1)
        owner, switch = row.source, {frozenset[int](): weight}
        if row.bit:
            owner, bit = row.bit[0], frozenset([row.bit[1]])
            switch = {bit: weight} if row.gated else {bit: 2 * weight, frozenset(): -weight}
        if row.low and owner != row.source:
            raise NoRule("a row of one register's low bits under another's bit")
        operand = {frozenset([place]): 1 << place for place in range(row.low)}
        operand[frozenset()] = -(1 << row.low - 1) if row.low else 1
        for first, a in switch.items():
            for second, b in operand.items():
                in_bits[owner, () if row.low else (row.source,)][first | second] += a * b
    for (owner, factor), polynomial in in_bits.items():
        for low, high, degree in _in_powers(polynomial, block.sources[owner]):
            terms.append((low, high, tuple(sorted((owner,) * degree + factor))))
    sums: dict[tuple[str, ...], tuple[Fraction, Fraction]] = {}
    for low, high, names in terms:
        least, most = sums.get(names, (Fraction(), Fraction()))
        sums[names] = least + low, most + high
    return [(float(low), float(high), names) for names, (low, high) in sums.items() if low or high]


def _rounding(row: Row) -> tuple[Fraction, Fraction]:
    if row.shift >= 0:
        return Fraction(), Fraction()
    half, place = Fraction(1, 2), Fraction(2) ** row.shift
    low, high = -half + place * (row.ties == "up"), half - place * (row.ties == "down")
    if row.bit and not row.gated:
        return -half, half
    return (-high, -low) if row.negative else (low, high)


def _in_powers(polynomial: InBits, source: Fixed) -> Iterator[tuple[Fraction, Fraction, int]]:
    """Take out the source's square and itself, as the top bits have them, and bound the rest."""
    top = source.bits - 1
    places = [source.integer(1 << place) for place in range(source.bits)]
    square = polynomial[frozenset([top, top - 1])] / (2 * places[top] * places[top - 1])
    for i, first in enumerate(places if square else ()):
        for j, second in enumerate(places):
            polynomial[frozenset([i, j])] -= square * first * second
    linear = polynomial[frozenset([top])] / places[top]
    for i, place in enumerate(places):
        polynomial[frozenset([i])] -= linear * place
    constant = polynomial.pop(frozenset(), Fraction())
    below = sum(each for each in polynomial.values() if each < 0)
    above = sum(each for each in polynomial.values() if each > 0)
    yield from [(square, square, 2), (linear, linear, 1), (constant + below, constant + above, 0)]
