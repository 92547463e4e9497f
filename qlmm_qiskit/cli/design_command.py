"""`qlmm design`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import File, Pins, Scheduler, output
from qlmm_qiskit.cli.paper_files import Tables, check_tables, written_designs
from qlmm_qiskit.cli.paths import check_output, is_stdout
from qlmm_qiskit.cli.terminal import DONE, NO_ANSWER, Result, say
from qlmm_qiskit.cli.wording import row

if TYPE_CHECKING:
    from qlmm_qiskit.methods import Multistep
    from qlmm_qiskit.oracle import Oracle

_STATUS = {
    "optimal": "optimal, as proved within the solver's model of cost and error",
    "feasible": "feasible: it passed its checks, and a better one may exist",
    "pinned": "pinned by the file; `qlmm verify` says whether it keeps the tolerance",
}
_WISHES = {"adders", "objective", "uncompute", "max_qubits", "prove"}
"""The keys of a pinned file that the user chose, and not the optimiser."""


def design(
    file: File,
    pins: Pins,
    path: Annotated[Path | None, output("Write the problem with its design pinned.")] = None,
    pareto: Annotated[
        bool, typer.Option("--pareto", help="Trace qubits against depth and Toffolis.")
    ] = False,
    show: Annotated[
        bool, typer.Option("--show", help="Print the recurrence that the circuit computes.")
    ] = False,
    scheduler: Scheduler = None,
    tables: Tables = None,
) -> Result:
    """Choose the method, the step and the number formats."""
    problem = pins.load(file)
    check_tables(tables, file, problem)
    if path:
        check_output(path)
    from qlmm_qiskit import cluster
    from qlmm_qiskit.design.compiler import designed, figures_of
    from qlmm_qiskit.design.pareto import fronts
    from qlmm_qiskit.proof import prove

    with cluster.connected(scheduler) as client:
        oracle, neighbour, pool = designed(problem, client)
        proof = prove(oracle, scheduler=client) if problem.pins.prove else None
        if proof and proof.failing and problem.pins.built:
            say("warning: the pinned design's proof does not close, so it is designed afresh.")
            kept = problem.pins.model_dump(include=_WISHES, exclude_defaults=True)
            oracle, neighbour, pool = designed(problem.replacing_design(kept), client)
            proof = prove(oracle, scheduler=client)
        if path:
            oracle.pinned_problem().save(path)
        curves = fronts(oracle, client, pool) if pareto else {}
    basis, about = wording.basis(oracle, proof=proof)
    data = _described(oracle) | basis
    lines = [
        *wording.heading(oracle),
        *about,
        *_lines(data, "-t" if oracle.problem.model.backwards else "t"),
    ]
    if show:
        data["recurrence"] = oracle.recurrence()
        lines += ["", *data["recurrence"].splitlines()]
    if path:
        data |= {"output": str(path), "fingerprint": oracle.fingerprint}
        lines += ["", f"Wrote {path}, which rebuilds this very circuit."]
    data["neighbour"] = neighbour
    if neighbour:
        qubits, toffoli = neighbour["qubits"], neighbour["toffoli"]
        more = f"With {qubits:,} qubits it takes {toffoli:,} Toffolis"
        lines += ["", f"{more}: add --objective toffoli --max-qubits {qubits}."]
    for against, key in (("depth", "front"), ("toffoli", "toffoli_front")) if pareto else ():
        data[key] = [figures_of(each.oracle, depth=each.depth) for each in curves[against]]
        lines += ["", f"Qubits against {against.replace('toffoli', 'Toffolis')}"]
        points = [list(point.values()) for point in data[key]]
        lines += wording.table(("qubits", "depth", "Toffolis", "k", "steps"), points)
    lines += written_designs(oracle, [p.oracle for front in curves.values() for p in front], tables)
    status = NO_ANSWER if proof and not proof.closed else DONE
    return Result(data, [] if path and is_stdout(path) else lines, status)


def _coefficients(method: "Multistep | None") -> dict[str, list[float]]:
    """A baseline has none."""
    return {
        key: [float(each) for each in getattr(method, key)] if method else []
        for key in ("alpha", "beta")
    }


def _described(oracle: "Oracle") -> dict[str, Any]:
    chosen, model = oracle.design, oracle.problem.model
    names = [state.name for state in model.states]
    return {
        "k": chosen.k,
        "steps": chosen.steps,
        "step": chosen.step,
        "stretches": [each._asdict() for each in chosen.stretches],
        "implicit": chosen.implicit,
        **_coefficients(chosen.multistep),
        "qubits": oracle.num_qubits,
        "toffoli": oracle.footprint.cost.toffoli,
        **asdict(oracle.provenance),
        "candidates": model.grid.count,
        "objective": oracle.problem.pins.objective,
        "method": "multistep" if chosen.multistep else chosen.startup,
        **{
            key: getattr(chosen, key)
            for key in ("numbers", "adders", "readout", "startup", "workspace", "max_qubits")
        },
        "formats": {name: asdict(chosen.formats[place]) for place, name in enumerate(names)},
        "methods": {
            name: {"k": each.k, **_coefficients(each)}
            for name, each in zip(names, chosen.methods, strict=False)
        },
    }


def _listed(coefficients: list[float]) -> str:
    return "[" + ", ".join(f"{each:.6g}" for each in coefficients) + "]"


def _lines(data: dict[str, Any], time: str) -> list[str]:
    gap = f" (the solver's gap is {data['gap']:.1%})" if data["gap"] else ""
    lines = [
        row("Status", _STATUS[data["status"]] + gap),
        row("Toffolis", f"{data['toffoli']:,} in one call; designed for {data['objective']}"),
        row("Step", "up to " * bool(data["stretches"]) + f"{data['step']:.6g}"),
    ]
    if data["local_error"] is not None:
        lines[-1] += f", with a local error of at most {data['local_error']:.3g}"
    if data["stretches"]:
        ends = [f"{each['steps']:,} to {time} = {each['end']:.6g}" for each in data["stretches"]]
        lines.append(
            row(
                "Stretches", ", ".join(ends[:8]) + f", and {len(ends) - 8:,} more" * (len(ends) > 8)
            )
        )
    if data["implicit"]:
        lines.append(row("Implicit", f"the linear terms, with weight {data['implicit']:g}"))
    if data["alpha"]:
        lines += [row(key, _listed(data[key])) for key in ("alpha", "beta")]
        lines.append(row("Start-up", data["startup"]))
    lines += [
        row(f"alpha of {name}", _listed(own["alpha"]))
        for name, own in data["methods"].items()
        if own["alpha"] != data["alpha"]
    ]
    formats = [
        [name, *(each if isinstance(each, int) else f"{each:.6g}" for each in stored.values())]
        for name, stored in data["formats"].items()
    ]
    return [*lines, "", *wording.table(["state", *next(iter(data["formats"].values()))], formats)]
