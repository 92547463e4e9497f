"""Lines and tables that several commands print."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qlmm_qiskit.oracle import Oracle
    from qlmm_qiskit.verification import Verification

NO_SPEED_UP = (
    "The simulated search runs every candidate: it checks the algorithm and is no speed-up."
)
_TITLE_WIDTH, _LABEL_WIDTH = 200, 12


def row(label: str, text: str) -> str:
    return f"{label:<{_LABEL_WIDTH - 1}} {text}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def named(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in values.items())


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
    return [
        row(
            "Oracle",
            f"{oracle.num_qubits:,} qubits; {plural(design.steps, 'step')}, {method}; "
            f"{design.numbers} numbers, {design.adders} adders ({oracle.provenance.status})",
        ),
        row("Ranges", f"from {oracle.provenance.sampling}"),
    ]


def coverage(found: "Verification") -> str:
    share = f"{found.checked:,} of {plural(found.candidates, 'candidate')}"
    sample = " (the grid's corners and an even spread)" * (found.checked < found.candidates)
    return row("Checked", f"{share}{sample}, {found.gates:,} gates each")
