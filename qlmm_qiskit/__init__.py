"""Compile a differential equation and a question into a verified Grover oracle.

The names here and in `qlmm_qiskit.arithmetic` are the public interface. They load on first use, so
that importing the package does not import Qiskit or Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qlmm_qiskit.errors import InputError, VerificationError

if TYPE_CHECKING:
    from qlmm_qiskit.backends.bloqs import to_bloq
    from qlmm_qiskit.backends.rebuild import dynamic_circuit
    from qlmm_qiskit.design import compile_oracle, pareto_front
    from qlmm_qiskit.design.integrator import compile_integrator
    from qlmm_qiskit.estimation.estimates import estimate_mean, estimate_probability
    from qlmm_qiskit.estimation.operators import estimation_circuits
    from qlmm_qiskit.oracle import Oracle
    from qlmm_qiskit.oracle_costs import count_resources
    from qlmm_qiskit.oracle_export import export_circuit
    from qlmm_qiskit.oracle_runs.records import fetch
    from qlmm_qiskit.oracle_runs.sampling import run
    from qlmm_qiskit.oracle_runs.search_circuit import grover_circuit
    from qlmm_qiskit.problem import Problem, load
    from qlmm_qiskit.report import plots, write_report
    from qlmm_qiskit.search.answer import find_best
    from qlmm_qiskit.simulation import Simulator
    from qlmm_qiskit.verification import verify

_HOMES = {
    "Oracle": "oracle",
    "Problem": "problem",
    "Simulator": "simulation",
    "compile_integrator": "design.integrator",
    "compile_oracle": "design",
    "count_resources": "oracle_costs",
    "estimate_mean": "estimation.estimates",
    "estimate_probability": "estimation.estimates",
    "estimation_circuits": "estimation.operators",
    "dynamic_circuit": "backends.rebuild",
    "export_circuit": "oracle_export",
    "fetch": "oracle_runs.records",
    "find_best": "search.answer",
    "grover_circuit": "oracle_runs.search_circuit",
    "load": "problem",
    "pareto_front": "design",
    "plots": "report",
    "run": "oracle_runs.sampling",
    "to_bloq": "backends.bloqs",
    "verify": "verification",
    "write_report": "report",
}

__all__ = [
    "InputError",
    "Oracle",
    "Problem",
    "Simulator",
    "VerificationError",
    "compile_integrator",
    "compile_oracle",
    "count_resources",
    "dynamic_circuit",
    "estimate_mean",
    "estimate_probability",
    "estimation_circuits",
    "export_circuit",
    "fetch",
    "find_best",
    "grover_circuit",
    "load",
    "pareto_front",
    "plots",
    "run",
    "to_bloq",
    "verify",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
