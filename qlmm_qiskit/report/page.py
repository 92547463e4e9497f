"""Gather what is known of an oracle, and fill in the page."""

import os
from typing import Any

import jinja2

from qlmm_qiskit.errors import InputError, VerificationError
from qlmm_qiskit.estimation.estimates import estimate_mean, estimate_probability
from qlmm_qiskit.files import atomic_writer
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle_costs import count_resources
from qlmm_qiskit.problem.grid import described
from qlmm_qiskit.report import attribution
from qlmm_qiskit.report.figures import Estimates, pictures
from qlmm_qiskit.report.plots.canvas import objective_text
from qlmm_qiskit.search.answer import Answer, find_best
from qlmm_qiskit.verification import verify
from qlmm_qiskit.verification.basis import basis_of


def write_report(
    oracle: Oracle, path: str | os.PathLike[str], *, seed: int | None = None, front: bool = True
) -> Answer | None:
    """Verify, search, estimate, count and plot, and write one HTML page that needs no other file.

    `front=False` leaves out qubits against depth, which designs the problem several more times.
    Gives the page's answer, or None if the oracle fails verification; the page is written then
    too, and says so.
    """
    if seed is not None and seed < 0:
        raise InputError(f"seed: {seed} is negative. Give 0 or more, or leave it out.")
    # Opened first, so that a bad path is refused before the long work.
    with atomic_writer(path) as stream:
        answer, refusal = None, None
        try:
            answer = find_best(oracle, seed=seed)
        except (InputError, VerificationError) as error:
            refusal = str(error)
        estimates = _estimates(oracle, seed) if answer else {}
        page = _template().render(
            _facts(oracle),
            answer=answer,
            estimates=estimates,
            refusal=refusal,
            seed=seed,
            pictures=pictures(oracle, answer, estimates, front),
        )
        stream.write(page.encode(errors="replace"))
    return answer


def _estimates(oracle: Oracle, seed: int | None) -> Estimates:
    """Where a parameter is a distribution, whatever the goal leaves to estimate."""
    model = oracle.problem.model
    estimates: Estimates = {}
    if any(parameter.distribution for parameter in model.grid.parameters):
        if model.goal.conditions:
            estimates["Probability of being feasible"] = estimate_probability(oracle, seed=seed)
        if oracle.blocks.objective and (mean := estimate_mean(oracle, seed=seed)).interval:
            estimates["Mean objective, where feasible"] = mean
    return estimates


def _facts(oracle: Oracle) -> dict[str, Any]:
    problem, document = oracle.problem, oracle.problem.document
    return {
        "title": problem.title or "A compiled oracle",
        "model": problem.model,
        "equations": _equations(document["equations"]),
        "initial": document["initial"],
        "constants": document.get("constants", {}),
        "jumps": document.get("jumps", []),
        "data": {k: v for k, v in document.get("data", {}).items() if isinstance(v, list)},
        "data_used": problem.data_used,
        "objective": objective_text(oracle),
        "verification": verify(oracle),
        "basis": basis_of(oracle, verify(oracle)),
        "design": oracle.design,
        "method": attribution.method_of(oracle),
        "version": attribution.version(),
        "fingerprint": oracle.fingerprint,
        "provenance": oracle.provenance,
        "widths": oracle.footprint.widths,
        "cost": count_resources(oracle),
    }


def _equations(written: str | list[str] | dict[str, Any]) -> list[str]:
    if isinstance(written, dict):
        return [f"{state}' = {slope}" for state, slope in written.items()]
    return [written] if isinstance(written, str) else written


def _number(value: float | None, digits: int = 6) -> str:
    if value is None:
        return "unmeasured"
    return f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qlmm_qiskit.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "coefficients": attribution.coefficients,
        "described": described,
    }
    return environment.get_template("page.html")
