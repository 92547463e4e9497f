"""Every example problem, from its file to its answer."""

from pathlib import Path

from benchmarks.oracles import CIRCUITS, designed, resources
from benchmarks.processes import qlmm
from benchmarks.tables import Report, Row, Table, Unmeasured


def run() -> Report:
    note = (
        "Time and memory are those of the whole process, with no design in the cache. Qubits and "
        "Toffolis are those of one oracle call."
    )
    rows = [{"problem": path.stem} | _searched(path) for path in sorted(CIRCUITS.glob("*.toml"))]
    return Report([Table("`qlmm search FILE --seed 1`", rows, note)])


def _searched(path: Path) -> Row:
    try:
        process = qlmm("search", path, "--seed", "1")
        oracle = designed(path.stem)
    except Unmeasured as failure:
        return failure.row
    answer, counted = process.json(), resources(oracle)
    return {
        "candidates": oracle.problem.model.grid.count,
        "answer": ", ".join(f"{name} = {value:.6g}" for name, value in answer["best"].items()),
        "value": None if answer["value"] is None else f"{answer['value']:.6g}",
        "qubits": counted["qubits"],
        "Toffolis": counted["Toffolis"],
        "rotations": counted["rotations"],
        "oracle calls": answer["oracle_calls"],
    } | process.row
