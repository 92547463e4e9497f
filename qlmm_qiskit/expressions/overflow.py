"""What it takes to notice that a value has left its register or its function's domain.

Bounds are on a register's integer. They follow from the operands' own by interval arithmetic, so
they hold for every candidate, and a value that cannot leave its range needs no check.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic import Fixed, LessThanConstant
from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.fixed.rows import Scaled
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Block, Composite, Wiring
from qlmm_qiskit.expressions.fixed_sums import Term

Bounds = tuple[int, int]

_DOMAIN_POINTS = 4097
# A function's block errs by two places, and may move a little between the points that are tried.
_FUNCTION_SLACK = 3


def sum_bounds(terms: Sequence[Term], constant: float, unit: float, cut: int) -> Bounds:
    """Of a weighted sum as `Accumulate` rounds it, with coefficients that are `cut` short."""
    low = high = constant / unit
    slack = float(not low.is_integer())
    for term in terms:
        weight, (first, *others) = term.weight / unit, term.factors
        corners = [math.prod(ends) for ends in product(*(each.bounds for each in term.factors))]
        if others == [first]:
            corners = [0, *(end * end for end in first.bounds)]
        low += min(weight * corner for corner in corners)
        high += max(weight * corner for corner in corners)
        if cut or not weight.is_integer():
            # Each row errs by half a place, and there are at most two for each bit.
            slack += sum(each.format.bits for each in term.factors) + 2 ** (cut + 2)
    return math.floor(low - slack), math.ceil(high + slack)


def spill_bits(stored: Fixed, bounds: Bounds) -> int:
    """The bits to add on top, so that no value within the bounds wraps round into the range."""
    if stored.least <= bounds[0] and bounds[1] <= stored.most:
        return 0
    furthest = max(stored.most - bounds[0], bounds[1] - stored.least)
    return max(furthest.bit_length() - stored.bits, 1)


def safe_domain(
    function: Callable[[NDArray[np.float64]], NDArray[np.float64]],
    domain: tuple[float, float],
    inside: float,
    target: Fixed,
) -> Bounds:
    """The integers of the domain, around one `inside`, whose image the target holds."""
    points = np.linspace(*domain, _DOMAIN_POINTS)
    with np.errstate(all="ignore"):
        places = function(points) / target.resolution
    fits = (places >= target.least + _FUNCTION_SLACK) & (places <= target.most - _FUNCTION_SLACK)
    outside = points[~fits]
    low = points[points > outside[outside < inside].max(initial=-np.inf)].min(initial=inside)
    high = points[points < outside[outside >= inside].min(initial=np.inf)].max(initial=inside)
    return math.ceil(low), math.floor(high)


def outside(a: Fixed, known: Bounds, allowed: Bounds, adder: Adder) -> Block | None:
    """target ^= a is not within what is allowed; None if its known bounds rule that out."""
    wiring = Wiring(a=a.bits, target=1)
    below, above = known[0] < allowed[0], known[1] > allowed[1]
    for bound in [allowed[0]] * below + [allowed[1] + 1] * above:
        comparison = LessThanConstant(a.bits, bound, signed=a.signed, adder=adder)
        wiring.apply(comparison, a=wiring["a"], flag=wiring["target"])
    wiring.load(above, wiring["target"])
    return Composite("outside", wiring) if below or above else None


def quotient_too_large(a: Fixed, b: Fixed, target: Fixed, adder: Adder) -> Block:
    """target ^= |a| > c·|b|, with c the largest quotient: a + c·b and a - c·b have one sign."""
    largest = target.most * target.resolution
    reach = 2.0**a.bits + largest * 2.0**b.bits
    exact = Fixed.covering(-reach, reach, min(target.exponent, 0))
    wiring = Wiring(a=a.bits, b=b.bits, target=1)
    for weight in (largest, -largest):
        terms = (Scaled("a", 1.0), Scaled("b", weight))
        block = Accumulate(exact, (("a", a), ("b", b)), terms, fresh=True, adder=adder)
        with wiring.record() as summing:
            total = wiring.take(exact.bits)
            wiring.apply(block, a=wiring["a"], b=wiring["b"], target=total)
        wiring.cx(total[-1], *wiring["target"])
        wiring.undo(summing)
    wiring.x(*wiring["target"])
    return Composite("quotient_too_large", wiring)
