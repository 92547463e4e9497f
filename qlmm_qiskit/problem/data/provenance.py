"""Say which file, time column and rows a problem used."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.language.messages import shown


@dataclass(frozen=True)
class DataUse:
    file: str | None
    """None for a table that the problem itself holds."""
    time: str | None
    """None if the problem needs no time column, and the table has no clear one."""
    select: dict[str, Any]
    rows: str
    """The numbers of those that are read, such as `2-6, 9`. In a file they are its lines."""
    rows_used: int
    rows_in_all: int

    def __str__(self) -> str:
        chosen = ", ".join(f"{name} = {value!r}" for name, value in self.select.items())
        return (
            f"{shown(self.file, 200) if self.file else '[data]'}: "
            + (f"time from `{shown(self.time)}`; " if self.time else "no time column; ")
            + f"{self.rows_used:,} of {self.rows_in_all:,} row{'s' * (self.rows_in_all != 1)}"
            + f" ({'line' if self.file else 'row'}{'s' * (self.rows_used > 1)} {shown(self.rows)})"
            * bool(self.rows)
            + f", with {shown(chosen, 120)}" * bool(chosen)
        )


def use_of(table: Table) -> DataUse | None:
    if not table.columns:
        return None
    source = table.source
    rows = np.sort(np.array(source.rows)[table.used]).tolist()
    time = None if table.doubt else table.time
    return DataUse(source.file, time, source.select, as_ranges(rows), len(rows), source.total)


def as_ranges(numbers: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(f"{first}-{last}" if last > first else str(first) for first, last in runs)


def from_ranges(text: str, count: int) -> list[int] | None:
    """The numbers, if there are `count` of them."""
    pairs = re.findall(r"(\d{1,9})(?:-(\d{1,9}))?", text)
    runs = [range(int(first), int(last or first) + 1) for first, last in pairs]
    return [number for run in runs for number in run] if sum(map(len, runs)) == count else None
