"""The baselines, the published designs and ours, each held to its problem's tolerance."""

from typing import Any, NamedTuple

from benchmarks.oracles import UNITS, compiled, errors, example, resources
from benchmarks.tables import Report, Row, Table, Target, Unmeasured
from qlmm_qiskit import find_best


class _Case(NamedTuple):
    label: str
    problem: str
    design: dict[str, Any]
    ceilings: tuple[tuple[str, int], ...] = ()


_SPRING = [
    *(
        _Case(f"{name}, fewest {column}", "spring_damper", {"method": method, "objective": aim})
        for name, method in (("Euler", "euler"), ("RK4", "rk4"))
        for column, aim in (("qubits", "qubits"), ("Toffolis", "toffoli"))
    ),
    _Case("published (float, QFT)", "spring_damper_paper", {}),
    _Case("published, with ripple adders", "spring_damper_paper", {"adders": "ripple"}),
    _Case("float, QFT", "spring_damper", {"numbers": "float", "adders": "qft"}),
    _Case(
        "float, QFT, least depth in 1,585 qubits",
        "spring_damper",
        {"numbers": "float", "adders": "qft", "objective": "depth", "max_qubits": 1585},
    ),
    _Case("float, ripple", "spring_damper", {"numbers": "float"}),
    _Case("fixed, fewest qubits", "spring_damper", {}, (("qubits", 280),)),
    _Case(
        "fixed, fewest Toffolis in 350 qubits",
        "spring_damper",
        {"objective": "toffoli", "max_qubits": 350},
        (("qubits", 350), ("Toffolis", 400_000)),
    ),
]
_OTHERS = [
    _Case("ballistic, published (tolerance 2)", "ballistic_paper", {}),
    _Case("ballistic (tolerance 0.1)", "ballistic", {}, (("qubits", 200),)),
    _Case("spring_damper_long", "spring_damper_long", {}, (("qubits", 1000), ("Toffolis", 10**7))),
]


def run() -> Report:
    spring, others = ([_row(case) for case in cases] for cases in (_SPRING, _OTHERS))
    targets = [
        Target(
            f"{case.label}: {column}", row[column] if row.get("verified") else None, "at most", most
        )
        for case, row in zip(_SPRING + _OTHERS, spring + others, strict=True)
        for column, most in case.ceilings
    ]
    model = example("spring_damper").model
    note = (
        f"Every design must keep x within {model.states[0].accuracy:g} and the objective within "
        f"{model.goal.tolerance:g}. Euler and RK4 are fixed-point and keep their history, and "
        f"each is optimised for the column that it is named for. {UNITS} "
        "The T count is unitary, with each fine rotation synthesised to 1e-10."
    )
    tables = [Table("The spring at equal accuracy", spring, note), Table("Other problems", others)]
    return Report(tables, targets)


def _row(case: _Case) -> Row:
    try:
        oracle = compiled(example(case.problem), **case.design)
    except Unmeasured as failure:
        return {"design": case.label} | failure.row
    row = {"design": case.label} | resources(oracle) | errors(oracle)
    if row["verified"] and (best := find_best(oracle, seed=1).best):
        row["answer"] = ", ".join(f"{name} = {value:g}" for name, value in best.items())
    return row
