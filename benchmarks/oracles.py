"""The example problems, and the figures that several tables give for an oracle."""

from functools import cache
from typing import Any

from benchmarks.processes import ROOT
from benchmarks.tables import Row, Unmeasured
from qlmm_qiskit import InputError, Oracle, Problem, compile_oracle, load, verify
from qlmm_qiskit.resources import count_circuit

CIRCUITS = ROOT / "circuits"


def example(name: str) -> Problem:
    return load(CIRCUITS / f"{name}.toml")


def compiled(problem: Problem, **design: Any) -> Oracle:
    try:
        return compile_oracle(problem, **design)
    except InputError as error:
        raise Unmeasured(f"no design: {error}") from error


@cache
def designed(name: str) -> Oracle:
    return compiled(example(name))


def with_candidates(problem: Problem, count: int) -> Problem:
    """The same range of the one parameter, in `count` values."""
    document = problem.document
    (swept,) = document["candidates"].values()
    swept["count"] = count
    # These name candidates of the old grid.
    document.get("design", {}).pop("witnesses", None)
    return Problem(**document)


def resources(oracle: Oracle) -> Row:
    """One whole oracle call, counted on its circuit."""
    counted = count_circuit(oracle.circuit())
    return {
        "k": oracle.design.k,
        "steps": oracle.design.steps,
        "qubits": counted.qubits,
        "Toffolis": counted.toffoli,
        "with measurement": counted.toffoli_with_measurement,
        "rotations": counted.rotations,
        "T count": counted.t_count,
        "depth": counted.depth,
    }


def errors(oracle: Oracle) -> Row:
    """What running the gates showed."""
    verification = verify(oracle)
    return {
        "error in x": verification.max_error["x"],
        "error in objective": verification.objective_error,
        "verified": verification.ok,
    }


UNITS = (
    "`Toffolis` counts the unitary circuit, in which making and erasing an AND take one each. "
    "`with measurement` leaves out the ANDs that a measurement can erase."
)
