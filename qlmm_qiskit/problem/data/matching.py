"""Find the cells that hold a label or a number, for `select` and for `==`."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.data.cells import is_empty, number_in, tidied
from qlmm_qiskit.problem.language.messages import listing, shown

Cell = float | str
"""A number, NaN if the cell is empty, or the text of a cell that is no number."""
Wanted = bool | float | str
Mask = NDArray[np.bool_]


def matching(cells: Sequence[Cell], wanted: Wanted) -> Mask:
    """Text is matched exactly, and `""` matches an empty cell."""
    keys = [cell if isinstance(cell, str) or not math.isnan(cell) else "" for cell in cells]
    distinct = set(keys)
    if isinstance(wanted, str):
        wanted = _as_a_label(wanted)
        # Among numbers, `none` and `NA` were read as empty. Among labels they are labels.
        if is_empty(wanted) and not any(isinstance(key, str) and key for key in distinct):
            wanted = ""
    found = {key for key in distinct if _is_match(key, wanted)}
    return np.array([key in found for key in keys], bool)


def _as_a_label(text: str) -> str:
    return unicodedata.normalize("NFC", tidied(text))


def _is_match(cell: Cell, wanted: Wanted) -> bool:
    if isinstance(cell, str):
        cell = _as_a_label(cell)
        if isinstance(wanted, bool):
            return cell.casefold() == str(wanted).casefold()
        if isinstance(wanted, str):
            return cell == wanted if wanted else is_empty(cell)
    first, second = (number_in(v, ".") if isinstance(v, str) else v for v in (cell, wanted))
    # Within rounding, so that 3*0.1 finds 0.3.
    return first is not None and second is not None and math.isclose(first, second, rel_tol=5e-16)


def near_misses(name: str, cells: Sequence[Cell], wanted: Sequence[Wanted]) -> Iterator[str]:
    """A warning of labels that are passed over, but look like slips for one that is wanted."""
    labels = {_as_a_label(each) for each in wanted if isinstance(each, str)}
    loose = {_loosely(label): label for label in labels}
    for cell in dict.fromkeys(cells) if labels else ():
        if isinstance(cell, str) and _as_a_label(cell) not in labels and loose.get(_loosely(cell)):
            yield (
                f"`{shown(name)}` also holds `{shown(cell)}`, which does not match "
                f"`{shown(loose[_loosely(cell)])}`. If they are one label, spell them alike."
            )
            return


def _loosely(label: str) -> str:
    """Without case, accents, spaces and stops."""
    return re.sub(r"[\s.,;:_*\u0300-\u036f]", "", unicodedata.normalize("NFKD", label)).casefold()


def values_in(cells: Sequence[Cell]) -> str:
    """The distinct ones, for a message."""
    filled = (cell for cell in cells if isinstance(cell, str) or not math.isnan(cell))
    names = (cell if isinstance(cell, str) else f"{cell:.15g}" for cell in dict.fromkeys(filled))
    return listing(names) or "only empty cells"
