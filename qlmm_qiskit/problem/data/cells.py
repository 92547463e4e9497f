"""A cell of a CSV file, to its number, with either decimal mark and any grouping of thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.messages import shown

_EMPTY = frozenset({"", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"})
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\x1a", "")
    | {"’": "'"}
)
_NUMBERS = {
    mark: re.compile(
        # Fortran writes its exponent with a D, but `2D3` is a well of a plate.
        r"(?![0-9]+[dD][0-9])[-+]?(?:(?:[0-9]+|[1-9][0-9]{0,2}"
        rf"(?P<group>[{other} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


def tidied(cell: str) -> str:
    """Without padding, pasted look-alikes, and what makes a spreadsheet keep a number as text."""
    if not cell.isascii():
        # Only spaces and full-width forms: 10² must not become 102.
        cell = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c
            for c in cell
        )
    cell = cell.translate(_PASTED).strip()
    if cell.startswith(("'", '="')):
        cell = cell.lstrip("=").strip("'\"").strip()
    return cell


def is_empty(cell: str) -> bool:
    return cell.casefold() in _EMPTY


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBERS.values())


def number_in(cell: str, mark: str) -> float | None:
    """NaN for an empty cell, and None for one that holds no finite number."""
    found = _NUMBERS[mark].fullmatch(cell)
    if found is None:
        return math.nan if is_empty(cell) else None
    digits = cell.replace(found["group"], "") if found["group"] else cell
    value = float(digits.replace(mark, ".").lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def marks_in(cells: Iterable[tuple[int, str]]) -> dict[str, tuple[int, str]]:
    """The first row and cell that needs each decimal mark; under "?." and "?,", that may."""
    seen: dict[str, tuple[int, str]] = {}
    for row, cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]
            if marks:
                key = marks[0] if len(marks) == 1 else "?." if "." in cell else "?,"
                seen.setdefault(key, (row, cell))
    return seen


def decimal_mark(seen: dict[str, tuple[int, str]], delimiter: str) -> str:
    """The one mark of a whole file. By itself, 1,234 could be a thousand or little over one."""
    if "." in seen and "," in seen:
        (first, point), (second, comma) = seen["."], seen[","]
        raise InputError(
            f"row {first} has `{shown(point)}` and row {second} has `{shown(comma)}`, so both "
            "decimal marks are in use. Keep to one."
        )
    usual = "," if delimiter == ";" else "."
    if "." in seen or "," in seen:
        return "." if "." in seen else ","
    if doubtful := seen.get("?." if usual == "," else "?,"):
        raise InputError(
            f"row {doubtful[0]}: `{shown(doubtful[1])}` could have decimals or thousands. Say "
            'which mark the decimals take, with `decimal = "."` or `decimal = ","` in [data].'
        )
    return usual
