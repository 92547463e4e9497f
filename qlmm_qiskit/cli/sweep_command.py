"""`qlmm sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import Confidence, File, Pins, compiled
from qlmm_qiskit.cli.paper_files import Tables, check_tables, written
from qlmm_qiskit.cli.paths import check_output
from qlmm_qiskit.cli.terminal import DONE, NO_ANSWER, Result
from qlmm_qiskit.cli.wording import row
from qlmm_qiskit.errors import InputError, VerificationError

_COLUMNS = {"tolerance": "Tolerance", "span": "Span", "candidates": "Candidates"}


def _values(help: str) -> Any:
    return typer.Option(metavar="A,B,...", help=help)


def sweep(
    file: File,
    pins: Pins,
    tolerance: Annotated[str | None, _values("The goal's tolerances.")] = None,
    span: Annotated[str | None, _values("Lengths of time, from the same start.")] = None,
    count: Annotated[str | None, _values("Numbers of values for each parameter.")] = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Set only this one's count.")
    ] = None,
    confidence: Confidence = 0.99,
    tables: Tables = None,
    plot: Annotated[
        Path | None, typer.Option(help="Plot the costs: .svg, .pdf or .png.", readable=False)
    ] = None,
) -> Result:
    """Tabulate and plot how the cost grows with the tolerance, the span or the grid."""
    quantity, values = _swept(tolerance=tolerance, span=span, count=count)
    if parameter and quantity != "count":
        raise InputError("--parameter goes with --count. Leave it out.")
    problem = pins.load(file)
    check_tables(tables, file, problem)
    from qlmm_qiskit.report import cost_tables, figure_files, scaling
    from qlmm_qiskit.report.plots.costs import growth

    if plot:
        figure_files.check_suffix(plot)
        check_output(plot, keep=file)
    options = {key: value for key, value in vars(pins).items() if value is not None}
    problems = scaling.varied(problem, quantity, values, parameter or ())
    rows, refused, oracle = [], {}, None
    for value, each in zip(values, problems, strict=True):
        try:
            oracle = compiled(each.with_design(**options))
        except (InputError, VerificationError) as error:
            refused[f"{quantity} = {value:g}"] = str(error)
        else:
            length = float(f"{each.model.end - each.model.start:.14g}")
            rows.append({"span": length, **cost_tables.design_row(oracle, confidence)})
    reasons = [f"No design for {which}: {why}" for which, why in refused.items()]
    if oracle is None:
        raise InputError("\n".join(reasons))

    key = "candidates" if quantity == "count" else quantity
    table = cost_tables.designs_table(oracle, rows, {key: _COLUMNS[key]}, reasons)
    headings, *cells = table.cells()
    lines = [*wording.heading(oracle), *wording.table(headings, cells), "", *table.notes]
    lines += written(table, tables or ())
    if plot:
        figure_files.save(lambda: growth(rows, key), plot)
        lines.append(row("Wrote", str(plot)))
    data = {"swept": quantity, "rows": rows, "refused": refused}
    return Result(data, lines, NO_ANSWER if refused else DONE)


def _swept(**given: str | None) -> tuple[str, list[float]]:
    chosen = {quantity: text for quantity, text in given.items() if text is not None}
    if len(chosen) != 1:
        raise InputError("give one of --tolerance, --span and --count, as in --tolerance 0.1,0.01.")
    ((quantity, text),) = chosen.items()
    try:
        return quantity, [*dict.fromkeys(map(float, text.split(",")))]
    except ValueError:
        raise InputError(f"--{quantity}: give numbers with commas between, as in 1,2,4.") from None
