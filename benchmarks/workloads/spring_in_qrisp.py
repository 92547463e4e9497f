"""The spring's oracle beside the same problem written in Qrisp, plainly and tuned."""

from benchmarks.oracles import UNITS, designed, errors, resources
from benchmarks.peers.environments import run_program, version
from benchmarks.tables import Report, Row, Table, Target, Unmeasured, ratio
from benchmarks.workloads.tenfold_stages import stages
from qlmm_qiskit import verify

# The operator version slows down with every step, so few steps favour it.
_OPERATOR_STEPS = 2
# Bits, and the step as a power of 1/2: about as many steps as ours, and enough for our accuracy.
_TUNED = [(16, 7), (21, 11)]
_PER_STEP = "seconds a step"


def run() -> Report:
    oracle, qrisp = designed("spring_damper"), f"Qrisp {version('qrisp')}"
    figures = resources(oracle) | errors(oracle) | {"gates": verify(oracle).gates}
    columns = ("steps", "qubits", "gates", "Toffolis", "with measurement")
    ours: Row = {"program": "qlmm-qiskit"}
    ours |= {name: figures[name] for name in (*columns, "error in x", "error in objective")}
    timed = stages(oracle.pinned_problem(), ["build", "count"]).values()
    if all("seconds" in stage for stage in timed):
        ours["seconds"] = sum(stage["seconds"] for stage in timed)

    rows = [ours]
    for label, program, given in (
        (f"{qrisp}, Euler, tuned", "qrisp_tuned", _TUNED),
        (f"{qrisp}, Euler, operators", "qrisp_operators", _OPERATOR_STEPS),
    ):
        try:
            rows += [{"program": label} | row for row in run_program("qrisp", program, given)]
        except Unmeasured as failure:
            rows.append({"program": label} | failure.row)
    for row in rows:
        row[_PER_STEP] = ratio(row.get("seconds"), row.get("steps"))
    note = (
        "Seconds are CPU time to build and count, without imports and without choosing the "
        "design. The tuned rows are whole oracles: Qrisp builds one step, and the benchmark "
        f"repeats and counts it. The operator row is only {_OPERATOR_STEPS} steps forward, in "
        f"Fourier arithmetic lowered to one- and two-qubit gates. {UNITS}"
    )
    lead = ratio(rows[-1][_PER_STEP], ours[_PER_STEP])
    return Report(
        [Table("One call of the spring's oracle", rows, note)],
        [
            Target(
                "building and counting a step: Qrisp's operators over ours", lead, "at least", 100
            )
        ],
    )
