"""`qlmm count`."""

from importlib import metadata
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.estimate_lines import cost_lines
from qlmm_qiskit.cli.options import Confidence, File, Pins, compiled, number, probability
from qlmm_qiskit.cli.paper_files import Tables, check_tables, written
from qlmm_qiskit.cli.terminal import Result
from qlmm_qiskit.cli.wording import row

if TYPE_CHECKING:
    from qlmm_qiskit.oracle_costs import OracleResources
    from qlmm_qiskit.oracle_costs.whole_search import SearchCost

_MOST_ROWS = 24


def count(
    file: File,
    pins: Pins,
    basis: Annotated[
        str | None, typer.Option(metavar="GATES", help="Lower to these gates, as in cx,rz,sx.")
    ] = None,
    synthesis_error: Annotated[float, probability("The error allowed to each rotation.")] = 1e-10,
    confidence: Confidence = 0.99,
    precision: Annotated[float, number("That of the estimate whose cost is given.")] = 0.01,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Size a surface code for the whole search.")
    ] = False,
    hardware: Annotated[
        str | None, typer.Option(metavar="PRESET", help="For the estimate, such as gidney_2025.")
    ] = None,
    cycle_time: Annotated[float | None, number("Of the surface code, in seconds.")] = None,
    reaction_time: Annotated[float | None, number("Of the decoder, in seconds.")] = None,
    error_rate: Annotated[float | None, number("Of a physical gate or measurement.")] = None,
    factory: Annotated[
        Literal["best", "cultivation", "ccz", "distillation"] | None,
        typer.Option(help="Where magic states come from."),
    ] = None,
    tables: Tables = None,
) -> Result:
    """Count the resources of one oracle call and of the whole search."""
    problem = pins.load(file)
    check_tables(tables, file, problem)
    gates = None if basis is None else basis.replace(",", " ").split()
    from qlmm_qiskit.backends.estimate import hardware_of
    from qlmm_qiskit.estimation.precisions import check_share
    from qlmm_qiskit.oracle_costs import count_resources
    from qlmm_qiskit.resources.lowering import checked_basis

    checked_basis(gates)
    hardware_of(hardware, cycle_time, reaction_time, error_rate, factory)
    check_share(problem.model, None, precision, confidence)
    oracle = compiled(problem)
    found = count_resources(
        oracle,
        basis=gates,
        synthesis_error=synthesis_error,
        confidence=confidence,
        estimate=estimate,
        precision=precision,
        hardware=hardware,
        cycle_time=cycle_time,
        reaction_time=reaction_time,
        error_rate=error_rate,
        factory=factory,
    )
    basis_keys, about = wording.basis(oracle)
    lines = [*wording.heading(oracle), *about]
    sections = _call(found), _stretches(found), _qubits(found), _depth(found)
    for section in filter(None, (*sections, _search(found.search), cost_lines(found.estimation))):
        lines += ["", *section]
    if tables:
        from qlmm_qiskit.report.cost_tables import parts_table

        lines += written(parts_table(oracle, found), tables)
    source = {"version": metadata.version("qlmm-qiskit"), "fingerprint": oracle.fingerprint}
    return Result(found.as_dict() | basis_keys | source, lines)


def _call(found: "OracleResources") -> list[str]:
    parts = [
        (name, each.gates, each.toffoli, each.rotations, each.t_count, each.depth)
        for name, each in [*found.parts.items(), ("total", found)]
    ]
    kind = "unitary oracle call"
    erasing = [
        f"  If ANDs are erased by measurement (not unitary; see --uncompute measure): "
        f"{found.toffoli_with_measurement:,} Toffolis, {found.t_count_with_measurement:,} T gates",
    ]
    if found.measurements:
        kind = "oracle call, uncomputed by measurement,"
        erasing = [
            f"  With 4 T gates for an AND: {found.t_count_with_measurement:,} T gates",
            f"  {wording.plural(found.measurements, 'measurement')} in the X basis, "
            f"and a reaction depth of {found.reaction_depth:,}",
        ]
    return [
        f"One {kind} on {found.qubits:,} qubits",
        *wording.table(("part", "gates", "Toffolis", "rotations", "T gates", "depth"), parts),
        "  By kind: " + ", ".join(f"{n:,} {kind}" for kind, n in found.gates_by_kind.items()),
        f"  T gates: 7 a Toffoli, and rotations to within {found.synthesis_error:g} each",
        *erasing,
    ]


def _stretches(found: "OracleResources") -> list[str]:
    if len(found.stretches) < 2:
        return []
    header = "end", "steps", "step", "Toffolis a step", "depth a step", "Toffolis to restart"
    rows = [
        (
            f"{s.end:.6g}",
            s.steps,
            f"{s.step:.4g}" if s.step else "jump",
            s.step_toffoli,
            s.step_depth,
            s.restart_toffoli,
        )
        for s in found.stretches[:_MOST_ROWS]
    ]
    more = len(found.stretches) - len(rows)
    return [
        "Stretch by stretch, on the way forwards",
        *wording.table(header, rows),
        *[f"  ... and {more:,} more, which --json lists"] * bool(more),
    ]


def _qubits(found: "OracleResources") -> list[str]:
    formula = found.formula
    garbage = f"N * R_c = {formula.steps:,} * {formula.garbage_per_step:.5g}"
    if formula.checkpoints:
        garbage += f", with {wording.plural(formula.checkpoints, 'checkpoint')}"
    if formula.passes > 1:
        garbage += f", in each of {formula.passes} passes"
    terms = [
        ("state", formula.state, "k * sum(M + E)"),
        ("garbage", formula.garbage, garbage),
        ("workspace", formula.workspace, "R_u"),
        ("other", formula.other, "left out: candidate, flag, clock, counters"),
        ("sum", formula.qubits, f"measured: {found.qubits:,}"),
    ]
    return [
        "Qubits in closed form",
        *wording.table(("term", "qubits", "in the paper"), terms),
        *(
            f"  Appendix A: {name} has A = {each.margin}, and leaves A + floor(log2 A) + 3 = "
            f"{each.qubits_per_step} qubits a step"
            for name, each in found.leftovers.items()
        ),
    ]


def _depth(found: "OracleResources") -> list[str]:
    depth = found.depth_formula
    measured, bound = f"q_k = {depth.step_depth:,}", f"q_k <= {depth.step_depth_bound:,}"
    if len(found.stretches) > 1:
        measured = bound = "each stretch's q_k"
    rows = [
        (f"N * q_k, with {measured} measured", depth.predicted),
        (f"N * q_k, with {bound} as written", depth.predicted_bound),
        ("the forward steps, measured", depth.forward_steps),
        ("the whole call, measured", depth.whole_call),
    ]
    return ["Depth beside the paper's formula", *wording.table(("", "depth"), rows)[1:]]


def _search(cost: "SearchCost") -> list[str]:
    from qlmm_qiskit.backends.units import spoken_time

    lines = [
        row("Calls", f"{cost.expected_calls:,.0f} on average"),
        row("In all", f"{cost.toffoli:,} Toffolis, {cost.t_count:,} T gates"),
        row(
            "Quantile",
            f"{cost.quantile:.0%} of searches end within {cost.calls_at_quantile:,} calls and "
            f"{cost.toffoli_at_quantile:,} Toffolis",
        ),
        row("Break-even", f"fewer calls than trying each, from {cost.break_even:,} candidates"),
    ]
    if machine := cost.physical:
        size = f"{machine.physical_qubits:,} physical qubits for {spoken_time(machine.seconds)}"
        lines.append(row("Machine", f"{size}, at code distance {machine.code_distance}"))
        lines += [row("Assuming", each) for each in machine.assumptions]
    else:
        lines.append(row("Machine", "add --estimate for physical qubits and time"))
    if race := cost.in_time:
        times = f"a call takes {spoken_time(race.call_seconds)}, and a solve on one core here "
        lines.append(row("In time", times + spoken_time(race.solve_seconds)))
        ahead = "at no size up to 2^200 candidates"
        if race.break_even and race.break_even_seconds:
            ahead = (
                f"from 2^{race.break_even.bit_length() - 1} candidates, where it takes "
                f"{spoken_time(race.break_even_seconds)}, if a call gets no slower"
            )
        lines.append(row("Break-even", f"quicker than a sweep {ahead}"))
    among = wording.plural(cost.candidates, "candidate")
    return [
        f"The whole search of {among}, at {100 * cost.confidence:.12g}% confidence",
        *(f"  {line}" for line in [*lines, cost.verdict]),
    ]
