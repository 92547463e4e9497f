"""Build SymPy trees that keep the form they were typed in.

SymPy's own operators distribute `2*(a - b)`, turn `tan(x + pi/2)` into `cot`, and can take minutes
over assumptions or `9^9^9`. These builders only fold numbers, in doubles, and collect like terms.
"""

from qlmm_qiskit.problem.language.algebra.folding import (
    HALF,
    MINUS_ONE,
    ONE,
    ZERO,
    add,
    divide,
    multiply,
    negate,
    number,
    power,
    split_coefficient,
    subtract,
)
from qlmm_qiskit.problem.language.algebra.rebuilding import (
    apply,
    atan2,
    build,
    extreme,
    substitute,
    where,
)
from qlmm_qiskit.problem.language.algebra.tree_size import size_of, symbols_in, within_limits

__all__ = [
    "HALF",
    "MINUS_ONE",
    "ONE",
    "ZERO",
    "add",
    "apply",
    "atan2",
    "build",
    "divide",
    "extreme",
    "multiply",
    "negate",
    "number",
    "power",
    "size_of",
    "split_coefficient",
    "substitute",
    "subtract",
    "symbols_in",
    "where",
    "within_limits",
]
