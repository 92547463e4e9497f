"""The `[goal]` table, to an objective and conditions."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.messages import located
from qlmm_qiskit.problem.language.namespace import Formula
from qlmm_qiskit.problem.language.syntax import Node
from qlmm_qiskit.problem.model import Condition, Goal
from qlmm_qiskit.problem.quantities import Reader
from qlmm_qiskit.problem.schema import GoalTable


def read_goal(table: GoalTable, reader: Reader) -> Goal:
    if table.minimize is not None and table.maximize is not None:
        raise InputError("[goal]: give `minimize` or `maximize`, not both.")
    maximize = table.maximize is not None
    text = table.maximize if maximize else table.minimize
    objective, peak, until = None, False, None
    if text is not None:
        formula = reader.formula(text, ("goal", "maximize" if maximize else "minimize"))
        tree = formula.tree
        peak = (tree.kind, tree.text, len(tree.parts)) == ("call", "peak", 1)
        objective = reader.scope.evaluate(replace(formula, tree=tree.parts[0]) if peak else formula)
    if table.until is not None:
        formula = reader.formula(table.until, ("goal", "until"))
        until = _condition(formula, formula.tree, formula.text, reader)
    return Goal(
        reader.positive(table.tolerance, ("goal", "tolerance")),
        objective,
        maximize,
        peak,
        always=tuple(_conditions(table.always, "always", reader)),
        at_end=tuple(_conditions(table.at_end, "at_end", reader)),
        until=until,
    )


def _conditions(texts: list[str], key: str, reader: Reader) -> Iterator[Condition]:
    """One condition for each inequality that must hold, so that a failure can name its own."""
    for index, text in enumerate(texts):
        formula = reader.formula(text, ("goal", key, index))
        pieces = list(_pieces(formula.tree))
        for piece in pieces:
            label = _balanced(text[piece.start : piece.end]) if len(pieces) > 1 else text
            yield _condition(formula, piece, label, reader)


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


def _condition(formula: Formula, node: Node, label: str, reader: Reader) -> Condition:
    with located(formula.place, formula.text):
        test = reader.scope.test(node)
        return Condition(" ".join(label.split()), test.margin, test.strict)
