"""The `[goal]` table, to an objective and conditions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.file_keys import GoalTable
from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.messages import located
from qlmm_qiskit.problem.language.namespace import Formula
from qlmm_qiskit.problem.language.syntax import Node
from qlmm_qiskit.problem.model import Condition, Goal
from qlmm_qiskit.problem.quantities import Reader
from qlmm_qiskit.problem.run_values import RunValues
from qlmm_qiskit.problem.timeline import Timeline


@dataclass(frozen=True)
class Clause:
    """The objective or one condition's margin, as typed under `key`."""

    key: str
    formula: Formula
    expression: Expr
    label: str = ""
    strict: bool = False


def read_clauses(table: GoalTable, reader: Reader) -> list[Clause]:
    if table.minimize is not None and table.maximize is not None:
        raise InputError("[goal]: give `minimize` or `maximize`, not both.")
    clauses = []
    for key, text in (("minimize", table.minimize), ("maximize", table.maximize)):
        if text is not None:
            formula = reader.formula(text, ("goal", key))
            clauses.append(Clause(key, formula, reader.scope.evaluate(formula)))
    clauses += _conditions(table.always, "always", reader)
    clauses += _conditions(table.at_end, "at_end", reader)
    if table.until is not None:
        formula = reader.formula(table.until, ("goal", "until"))
        clauses.append(_condition("until", formula, formula.text, reader))
    return clauses


def goal_of(
    clauses: list[Clause], tolerance: float, timeline: Timeline, splitter: Splitter, grid: Grid
) -> Goal:
    keys = {clause.key for clause in clauses}
    if "until" in keys and timeline.last_jump:
        raise InputError(
            f"[[jumps]]: a run that ends at `until` takes no jump at the very end, t = "
            f"{timeline.end:g}. Remove that time, or widen `time`."
        )
    values = RunValues(timeline, splitter, {p.symbol for p in grid.parameters}, "until" in keys)
    objective, peak = None, False
    conditions: dict[str, list[Condition]] = {"always": [], "at_end": [], "until": []}
    for clause in clauses:
        key = clause.key
        with located(clause.formula.place, clause.formula.text):
            if key in ("always", "until"):
                moment = timeline.momentary(clause.expression, f"`{key}`")
                value = splitter.real(moment, "a goal")
                if (last := timeline.after_the_run(moment)) != moment:
                    margin = splitter.real(last, "a goal")
                    conditions["at_end"].append(Condition(clause.label, margin, clause.strict))
            else:
                value = values.at_the_end(clause.expression)
                # A `Maximum` costs qubits at every step, and these two forms do not.
                moving = values.along_the_way(value, -1 if key == "at_end" else 1)
                if moving is not None:
                    value, key = moving, "always" if key == "at_end" else "peak"
        if key in conditions:
            conditions[key].append(Condition(clause.label, value, clause.strict))
        else:
            objective, peak = value, key == "peak"
    read = [condition.margin for condition in conditions["at_end"]]
    used = set().union(*map(algebra.symbols_in, read if objective is None else [*read, objective]))
    return Goal(
        tolerance,
        objective,
        "maximize" in keys,
        peak,
        always=tuple(conditions["always"]),
        at_end=tuple(conditions["at_end"]),
        until=next(iter(conditions["until"]), None),
        sums=tuple(each for each in values.sums if each.symbol in used),
        maxima=tuple(each for each in values.maxima.values() if each.symbol in used),
    )


def _conditions(texts: list[str], key: str, reader: Reader) -> Iterator[Clause]:
    """One condition for each inequality that must hold, so that a failure can name its own."""
    for index, text in enumerate(texts):
        formula = reader.formula(text, ("goal", key, index))
        pieces = list(_pieces(formula.tree))
        for piece in pieces:
            label = _balanced(text[piece.start : piece.end]) if len(pieces) > 1 else text
            yield _condition(key, replace(formula, tree=piece), label, reader)


def _pieces(node: Node) -> Iterator[Node]:
    if node.kind == "and":
        for part in node.parts:
            yield from _pieces(part)
    elif node.kind == "compare":
        for (left, right), operator in zip(pairwise(node.parts), node.operators, strict=True):
            yield Node("compare", left.start, right.end, parts=(left, right), operators=(operator,))
    else:
        yield node


def _balanced(text: str) -> str:
    """Restore the outer brackets that the span of a bracketed side leaves out."""
    depth = lowest = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        lowest = min(lowest, depth)
    return "(" * -lowest + text + ")" * (depth - lowest)


def _condition(key: str, formula: Formula, label: str, reader: Reader) -> Clause:
    margin, strict = reader.scope.condition(formula)
    return Clause(key, formula, margin, " ".join(label.split()), strict)
