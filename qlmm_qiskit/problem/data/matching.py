"""Find the cells that hold a label or a number, for `select` and for `==`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.data.cells import is_empty, number_in, tidied
from qlmm_qiskit.problem.language.messages import listing

Cell = float | str
"""A number, NaN if the cell is empty, or the text of a cell that is no number."""
Wanted = bool | float | str
Mask = NDArray[np.bool_]


def matching(cells: Sequence[Cell], wanted: Wanted) -> Mask:
    """Text is matched exactly, and `""` matches an empty cell."""
    keys = [cell if isinstance(cell, str) or not math.isnan(cell) else "" for cell in cells]
    distinct = set(keys)
    if isinstance(wanted, str):
        wanted = tidied(wanted)
        # Among numbers, `none` and `NA` were read as empty. Among labels they are labels.
        if is_empty(wanted) and not any(isinstance(key, str) and key for key in distinct):
            wanted = ""
    found = {key for key in distinct if _is_match(key, wanted)}
    return np.array([key in found for key in keys], bool)


def _is_match(cell: Cell, wanted: Wanted) -> bool:
    if isinstance(cell, str):
        cell = tidied(cell)
        if isinstance(wanted, bool):
            return cell.casefold() == str(wanted).casefold()
        if isinstance(wanted, str):
            return cell == wanted if wanted else is_empty(cell)
    first, second = (number_in(v, ".") if isinstance(v, str) else v for v in (cell, wanted))
    # Within rounding, so that 3*0.1 finds 0.3.
    return first is not None and second is not None and math.isclose(first, second, rel_tol=5e-16)


def values_in(cells: Sequence[Cell]) -> str:
    """The distinct ones, for a message."""
    filled = (cell for cell in cells if isinstance(cell, str) or not math.isnan(cell))
    names = (cell if isinstance(cell, str) else f"{cell:.15g}" for cell in dict.fromkeys(filled))
    return listing(names) or "only empty cells"
