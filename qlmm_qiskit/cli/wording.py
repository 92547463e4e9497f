"""Lines and tables that several commands print."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from qlmm_qiskit.cli.terminal import say

if TYPE_CHECKING:
    from qlmm_qiskit.oracle import Oracle
    from qlmm_qiskit.proof import Proof
    from qlmm_qiskit.verification import Verification

NO_SPEED_UP = (
    "The simulated search runs every candidate: it checks the algorithm and is no speed-up."
)
_TITLE_WIDTH, _LABEL_WIDTH = 200, 12


def row(label: str, text: str) -> str:
    return f"{label:<{_LABEL_WIDTH - 1}} {text}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def named(values: Mapping[str, float | list[float]]) -> str:
    def shown(value: float | list[float]) -> str:
        return f"[{', '.join(map(shown, value))}]" if isinstance(value, list) else f"{value:.10g}"

    return ", ".join(f"{name} = {shown(value)}" for name, value in values.items())


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """Whole numbers get commas. A column of them is set to the right, and any other to the left."""
    cells = [header, *([f"{c:,}" if isinstance(c, int) else str(c) for c in each] for each in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [">" if any(isinstance(r[i], int) for r in rows) else "<" for i in range(len(header))]
    return [
        "".join(
            f"  {cell:{side}{width}}" for cell, side, width in zip(each, sides, widths, strict=True)
        ).rstrip()
        for each in cells
    ]


def heading(oracle: "Oracle") -> list[str]:
    title = " ".join((oracle.problem.title or "").split())
    return [title[:_TITLE_WIDTH] + "..." * (len(title) > _TITLE_WIDTH), ""] if title else []


def about(oracle: "Oracle") -> list[str]:
    """The design in brief, and which candidates it was sized for."""
    design = oracle.design
    method = f"k = {design.k}" if design.multistep else design.startup
    used = oracle.problem.data_used
    return [
        *([row("Data", str(used))] if used else []),
        row(
            "Oracle",
            f"{oracle.num_qubits:,} qubits; {plural(design.steps, 'step')}, {method}; "
            f"{design.numbers} numbers, {design.adders} adders{', guarded' * design.guarded}"
            f"{', uncomputed by measurement' * design.measured} "
            f"({oracle.provenance.status})",
        ),
        row("Ranges", f"from {oracle.provenance.sampling}"),
    ]


def data_keys(oracle: "Oracle") -> dict[str, Any]:
    """Which file, time column and rows were used, for JSON."""
    used = oracle.problem.data_used
    return {"data": asdict(used)} if used else {}


def basis(
    oracle: "Oracle", found: "Verification | None" = None, proof: "Proof | None" = None
) -> tuple[dict[str, Any], list[str]]:
    """What a result rests on, as JSON keys and as lines. Any doubt is a warning too."""
    from qlmm_qiskit.problem.pins import WHOLLY_VERIFIED
    from qlmm_qiskit.proof import prove
    from qlmm_qiskit.verification.basis import basis_of

    rests, model = basis_of(oracle, found), oracle.problem.model
    share = f"{rests.checked:,} of {plural(rests.candidates, 'candidate')}"
    if not rests.checked:
        share += "; `qlmm verify` checks them"
    elif rests.checked < rests.candidates:
        share += " (the grid's corners, an even spread and those that decide the answer)"
    share += f", {found.gates:,} gates each" if found else ", while designing" * bool(rests.checked)
    lines = [row("Checked", share), row("Against", rests.reference or "no reference")]
    lines += [row("Assurance", rests.assurance)] if rests.assurance else []
    proof = prove(oracle) if oracle.problem.pins.prove and rests.checked else proof
    lines += (
        [row("Proof", f"{proof}, in {proof.seconds:.1f} s" if proof.closed else str(proof))]
        if proof
        else []
    )
    if rests.ends_early:
        ends = f"at t = {rests.end_time:.8g}, not at {model.user_time(model.end):.8g}"
        lines.append(row("Ends", f"{ends}: design.step does not divide the time"))
    if rests.checked or rests.candidates > WHOLLY_VERIFIED:
        for doubt in rests.doubts:
            say(f"warning: {doubt}.")
    data = asdict(rests) | {"sampling": oracle.provenance.sampling} | data_keys(oracle)
    data |= {"proof": proof.as_dict()} if proof else {}
    return data, [*lines, *about(oracle)]
