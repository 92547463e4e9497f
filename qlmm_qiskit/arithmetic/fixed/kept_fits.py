"""Give a function the same polynomials on every machine, by keeping them in the design.

LAPACK and the elementary functions round differently on different processors, and a coefficient's
last bits then give other gates.
"""

import hashlib
from contextlib import suppress
from functools import partial

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.fixed.function import Elementary, FixedFunction
from qlmm_qiskit.arithmetic.integer.words import Adder


def as_designed(
    known: dict[str, tuple[float, ...]],
    name: str,
    function: Elementary,
    a: Fixed,
    target: Fixed,
    domain: tuple[float, float] | None,
    scale: float,
    adder: Adder,
) -> FixedFunction:
    """The block with the polynomials that `known` holds for it, or with new ones that it gains."""
    formats = [(each.bits, each.exponent, each.signed) for each in (a, target)]
    numbers = [float(each) for each in (*formats[0], *formats[1], *(domain or ()), scale)]
    label = f"{name}_{hashlib.sha256(repr(numbers).encode()).hexdigest()[:6]}"
    build = partial(FixedFunction, function, a, target, domain=domain, scale=scale, adder=adder)
    if kept := known.get(label):
        # Where this machine agrees, the block is the one that is already built.
        with suppress(ValueError):
            if (own := build()).pieces.numbers == kept:
                return own
    block = build(kept=kept) if kept else build()
    known[label] = block.pieces.numbers
    return block
