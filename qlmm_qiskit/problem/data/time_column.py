"""Tell which column is the time, by its name, its values and what else the problem reads."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qlmm_qiskit.problem.data.columns import Floats
from qlmm_qiskit.problem.data.headings import is_time, labels_rows, suggests_time
from qlmm_qiskit.problem.language.lexer import canonical

# The time itself may be `interp`'s knots, or be compared as in `data.day > 2`.
_READ = re.compile(r"data\.(?!t\b)(\w+)\b(?!\s*(?:[<>]|,\s*data\.))")


def read_as_values(document: Mapping[str, Any]) -> set[str]:
    """The columns that a problem takes for measurements or inputs, in lower case."""

    def texts(value: Any) -> Iterator[str]:
        if isinstance(value, str):
            yield value
        elif isinstance(value, list):
            for item in value:
                yield from texts(item)
        elif isinstance(value, Mapping):
            yield from texts([v for key, v in value.items() if key not in ("at", "title")])

    return {name.casefold() for text in texts(document) for name in _READ.findall(canonical(text))}


def time_options(
    names: Sequence[str],
    numbers: Sequence[Floats | None],
    read: Collection[str],
    *,
    dated: bool = False,
    headed: bool = True,
) -> tuple[list[int], bool]:
    """The columns that could be the time, and whether the first of them surely is.

    A column of text has no `numbers`. `dated` says that one holds dates, and `headed` that the
    names are the user's.
    """
    cells = {n: each for n, each in enumerate(numbers) if each is not None}
    plain = [n for n in cells if not labels_rows(names[n])]
    unread = [n for n in plain if names[n].casefold() not in read]
    free = [n for n in unread if not np.isnan(cells[n]).any()]

    if not headed:
        rising = [n for n in free if n and (np.diff(cells[n]) > 0).all()]
        if len(names) > 2 and 0 in cells and counts_rows(cells[0]) and rising:
            return [*rising, 0], False
    if exact := [n for n, name in enumerate(names) if is_time(name)]:
        return exact, len(exact) == 1

    # Beside `t_max`, `t_min` is a temperature.
    hinted = [
        n
        for n, name in enumerate(names)
        if (name == "T" or suggests_time(name)) and not (name == "t_min" and "t_max" in names)
    ]
    hinted = [n for n in hinted if names[n].casefold() not in read] or [
        n for n in hinted if plain[:1] == [n] and not any(_is_ordered(cells[m]) for m in free)
    ]
    if len(hinted) > 1:
        return hinted, False
    if hinted:
        (place,) = hinted
        if place not in cells:
            return hinted, True
        rises = bool((np.diff(cells[place][~np.isnan(cells[place])]) >= 0).all())
        rivals = [
            n
            for n in free
            if n < place
            and (names[place] == "T" or _is_ordered(cells[n]))
            and not (rises and (counts_rows(cells[n]) or names[n].casefold() == "date"))
        ]
        # Beside dates, an hour or a day that starts again is only a part of the time.
        return [place, *rivals], not rivals and (rises or not dated)

    # With no name to go by, the first column is the time only if no other could be.
    if unread[:1] != [0]:
        return free or unread, False
    rivals = [n for n in free if n and np.ptp(cells[n]) > 0]
    if _is_ordered(cells[0]) and not counts_rows(cells[0]):
        rivals = [n for n in rivals if _is_ordered(cells[n])]
    return [0, *rivals], not rivals


def counts_rows(cells: Floats) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …"""
    return len(cells) > 1 and cells[0] in (0, 1) and bool((np.diff(cells) == 1).all())


def _is_ordered(cells: Floats) -> bool:
    steps = np.diff(cells)
    return bool((steps > 0).all() or (steps < 0).all())
