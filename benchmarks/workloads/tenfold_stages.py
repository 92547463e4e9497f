"""Time and peak memory of each stage, at the usual size and at ten times that."""

import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from unittest import mock

from benchmarks.oracles import designed, example, with_candidates
from benchmarks.processes import measure
from benchmarks.tables import Report, Row, Table, Target, Unmeasured, ratio
from qlmm_qiskit import Problem

_STAGES = ("design", "build", "count", "export", "verify")
_LARGE_GRID = 100_000


def run() -> Report:
    spring, steps = example("spring_damper"), designed("spring_damper").design.steps
    count = spring.model.grid.count
    usual = stages(spring, _STAGES)
    longer = stages(spring.with_design(steps=10 * steps), _STAGES)
    wider = stages(with_candidates(spring, 10 * count), _STAGES)
    million = designed("spring_damper_million").pinned_problem()
    large, larger = (
        stages(with_candidates(million, factor * _LARGE_GRID), ["verify"]) for factor in (1, 10)
    )
    tables = [
        _compared(f"From {steps} to {10 * steps:,} steps", usual, longer),
        _compared(f"From {count} to {10 * count} candidates", usual, wider),
        _compared(f"From {_LARGE_GRID:,} to {10 * _LARGE_GRID:,} candidates", large, larger),
    ]
    targets = []
    for table in tables:
        for column, most in (("time ratio", 12), ("memory ratio", 2)):
            ratios = [row[column] for row in table.rows]
            worst = None if None in ratios else max(ratios)
            targets.append(Target(f"{table.title}: worst {column}", worst, "at most", most))
    return Report(tables, targets)


def stages(problem: Problem, names: Sequence[str]) -> dict[str, Row]:
    """Each stage in a new process, with no cache. `design` pins the problem for those after it."""
    rows: dict[str, Row] = {}
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, QLMM_CACHE_DIR=""):
        problem.save(path := Path(folder) / "problem.toml")
        for name in names:
            try:
                process = measure(sys.executable, "-m", "benchmarks.stage", name, path)
            except Unmeasured as failure:
                return dict.fromkeys(names, failure.row) | rows
            rows[name] = {"seconds": process.json(), "peak MB": process.megabytes}
    return rows


def _compared(title: str, small: dict[str, Row], large: dict[str, Row]) -> Table:
    rows = []
    for name in small:
        row: Row = {"stage": name}
        for column, quotient in (("seconds", "time ratio"), ("peak MB", "memory ratio")):
            before, after = small[name].get(column), large[name].get(column)
            row |= {column: before, f"tenfold {column}": after, quotient: ratio(after, before)}
        failures = [each for each in (small[name], large[name]) if "seconds" not in each]
        rows.append(row | (failures[0] if failures else {}))
    note = "CPU time, without imports and loading compiled kernels. Memory is the whole process's."
    return Table(title, rows, note)
