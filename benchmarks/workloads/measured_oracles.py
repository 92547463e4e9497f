"""Oracles that uncompute by measurement, run and counted in kickmix, and simulated beside it."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.oracles import compiled, example
from benchmarks.peers import in_kickmix
from benchmarks.tables import Report, Row, Table, Target, Unmeasured, ratio
from qlmm_qiskit import Oracle, Simulator, export_circuit, find_best
from qlmm_qiskit.oracle_runs.search_circuit import marking, threshold_around
from qlmm_qiskit.resources import count_circuit

_OUTCOMES = 64
_LEADS = {16: 1, 4096: 5}


class _Case(NamedTuple):
    problem: str
    design: dict[str, Any]
    most_toffolis: int


_CASES = [
    _Case("spring_damper", {"max_qubits": 120}, 2_000_000),
    _Case("spring_damper", {"objective": "toffoli", "max_qubits": 350}, 50_000),
    _Case("spring_damper_long", {"max_qubits": 200}, 5_000_000),
]


def run() -> Report:
    rows, speeds, targets = [], [], []
    for case in _CASES:
        flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in case.design.items())
        row: Row = {"problem": case.problem, "flags": flags}
        try:
            oracle = compiled(example(case.problem), uncompute="measure", **case.design)
            figures, timed = measure(oracle)
        except Unmeasured as failure:
            figures, timed = failure.row, []
        rows.append(row | figures)
        speeds += [row | each for each in timed]
        name = f"{case.problem} {flags}"
        targets += [
            Target(f"{name}: qubits", figures.get("qubits"), "at most", case.design["max_qubits"]),
            Target(f"{name}: Toffolis", figures.get("Toffolis"), "at most", case.most_toffolis),
        ]
    for lanes, lead in _LEADS.items():
        least = min((each["lead"] for each in speeds if each["lanes"] == lanes), default=None)
        targets.append(Target(f"lead over kickmix at {lanes:,} lanes", least, "at least", lead))
    note = (
        "With `--uncompute measure`. kickmix counts each .kmx file, and runs it on every candidate "
        f"with {_OUTCOMES} draws of the outcomes: it must mark just the best, and leave no phase."
    )
    timing = "CPU seconds for one call, the best of five. Loading and compiling are not timed."
    tables = [Table("Measured oracles", rows, note), Table("Simulating them", speeds, timing)]
    return Report(tables, targets)


def measure(oracle: Oracle) -> tuple[Row, list[Row]]:
    threshold = threshold_around(oracle, find_best(oracle, seed=1, confidence=1 - 1e-9))
    layout, marked = oracle.layout(threshold), marking(oracle, threshold)
    with tempfile.TemporaryDirectory() as folder:
        export_circuit(layout.circuit, Path(folder, "oracle.kmx"))
        theirs = in_kickmix.kickmix().Circuit.from_file(Path(folder, "oracle.kmx"))
    simulator, figures = Simulator(layout.circuit), in_kickmix.counted(theirs)

    def timed(count: int) -> Row:
        candidates = np.arange(count) % marked.size
        lanes = in_kickmix.Lanes(theirs, {"candidate": candidates.tolist()})
        peer = _seconds(lanes.run, lanes.load)
        lanes.check_clean("candidate", "flag")
        if lanes.read("flag") != np.isin(candidates, marked.states).tolist():
            raise Unmeasured("wrong result: kickmix marks other candidates")
        ours = _seconds(lambda: simulator.run({layout.qubits("candidate"): candidates}))
        return {"lanes": count, "ours": ours, "kickmix": peer, "lead": ratio(peer, ours)}

    timed(_OUTCOMES * marked.size)
    counted = count_circuit(layout.circuit)
    if [*figures.values()] != [counted.qubits, counted.toffoli, counted.measurements]:
        raise Unmeasured("wrong result: kickmix counts otherwise")
    figures |= {"reaction depth": counted.reaction_depth, "in kickmix": theirs.reaction_depth()}
    return figures, [timed(count) for count in _LEADS]


def _seconds(action: Callable[[], object], prepare: Callable[[], object] = lambda: None) -> float:
    times = []
    for _ in range(5):
        prepare()
        began = time.process_time()
        action()
        times.append(time.process_time() - began)
    return min(times)
