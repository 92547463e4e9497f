"""How the spring's oracle grows with its steps, its tolerance and its candidates."""

from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.figure import Figure

from benchmarks.oracles import compiled, errors, example, resources, with_candidates
from benchmarks.tables import Report, Row, Table, Unmeasured
from qlmm_qiskit import Problem, verify


def run() -> Report:
    spring = example("spring_damper")

    def at_tolerance(tolerance: float) -> Problem:
        document, factor = spring.document, tolerance / spring.model.goal.tolerance
        document["goal"]["tolerance"] = tolerance
        document["accuracy"] = {name: factor * most for name, most in document["accuracy"].items()}
        return Problem(**document)

    curves = {
        "steps": _curve("steps", [100, 300, 1000], lambda steps: spring.with_design(steps=steps)),
        "tolerance": _curve("tolerance", [1e-2, 1e-3, 1e-4, 1e-5], at_tolerance),
        # Past 2^20 candidates, designing verifies a sample and so stays quick.
        "candidates": _curve(
            "candidates",
            [1 << bits for bits in (4, 10, 16, 32)],
            lambda count: with_candidates(spring, count),
        ),
    }
    note = "Each row is designed afresh for the fewest qubits. The accuracy follows the tolerance."
    tables = [Table(f"The spring against {name}", rows, note) for name, rows in curves.items()]
    return Report(tables, figure=_plot(curves))


def _curve(name: str, values: Iterable[Any], problem_at: Callable[[Any], Problem]) -> list[Row]:
    rows = []
    for value in values:
        try:
            oracle = compiled(problem_at(value))
            row = resources(oracle) | errors(oracle) | {"checked": verify(oracle).checked}
            del row["rotations"]
        except Unmeasured as failure:
            row = failure.row
        rows.append({name: value} | row)
    return rows


def _plot(curves: dict[str, list[Row]]) -> Figure:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    grid = figure.subplots(2, len(curves), sharex="col", squeeze=False)
    for (name, rows), column in zip(curves.items(), grid.T, strict=True):
        shown = [row for row in rows if row.get("verified")]
        for resource, axes in zip(("qubits", "Toffolis"), column, strict=True):
            axes.plot([row[name] for row in shown], [row[resource] for row in shown], "o-")
            axes.set(xscale="log", ylabel=resource, ylim=(0, None))
            axes.grid(alpha=0.3)
        column[-1].set_xlabel(name)
    figure.suptitle("One call of the spring's oracle")
    return figure
