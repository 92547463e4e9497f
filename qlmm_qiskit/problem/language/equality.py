"""`==` and `!=`, which choose rows of the table by a label or a number."""

from qlmm_qiskit.problem.language import algebra, logic
from qlmm_qiskit.problem.language.calls import Scope
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.language.syntax import Node

_TRUTHS = {"true": True, "false": False}


def row_test(node: Node, scope: Scope) -> logic.Test:
    """An inequality on a column of the table's own making, which is 1 where the cell matches."""
    column, other = sorted(node.parts, key=lambda part: (part.kind != "column", part.label != "t"))
    if column.parts or (column.kind != "column" and column.label != "t"):
        raise ExpressionError(
            "text is compared only with a column, as in `data.kind == 'red'`.", node.start
        )
    table, name = scope.table, column.text if column.kind == "column" else scope.table.sure_time
    wanted = _wanted(other, scope)
    matched = table.match(name, wanted)
    scope.reads_data = True
    is_equal = node.operators == ("=",)
    if wanted != "" and not table.cells(matched).any():
        cause = (
            f"no row has {shown(scope.written(other))} in `{shown(scope.written(column))}`, which "
            f"holds {table.values(name)}."
        )
        if is_equal and isinstance(wanted, str):
            raise ExpressionError(cause, other.start)
        if is_equal or isinstance(wanted, str):
            scope.caution(cause)
    test = logic.compare(matched, ">", algebra.number(0.5))
    return test if is_equal else test.negated()


def _wanted(node: Node, scope: Scope) -> bool | float | str:
    if node.kind == "text":
        return node.text
    if node.kind == "name" and not node.parts and node.label not in scope.values:
        if node.label.casefold() in _TRUTHS:
            return _TRUTHS[node.label.casefold()]
        raise ExpressionError(
            f"unknown name `{shown(node.label)}`. For a label, write `'{shown(node.label)}'`.",
            node.start,
        )
    if not (value := scope.value(node)).is_Number:
        raise ExpressionError(
            "`==` and `!=` compare a column with a constant, or with text in quotes. For anything "
            "else, use <, <=, > or >=.",
            node.start,
        )
    return float(value)
