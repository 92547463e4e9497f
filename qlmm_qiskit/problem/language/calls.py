"""What can be wrong with a call to a function."""

from itertools import pairwise

from qlmm_qiskit.problem.language import functions
from qlmm_qiskit.problem.language.messages import ExpressionError, shown, suggestion
from qlmm_qiskit.problem.language.parser import DECIMAL_COMMA
from qlmm_qiskit.problem.language.syntax import Node


def unknown_function(name: str) -> str:
    inverse = name.removeprefix("arc").removeprefix("a").startswith(("sin", "cos", "tan"))
    hint = "" if inverse and name[0] == "a" else suggestion(name, [*functions.FUNCTIONS, "where"])
    return f"unknown function `{shown(name)}`.{hint} The main ones are {functions.MAIN_FUNCTIONS}."


def check_arguments(call: Node, fewest: int, most: int) -> None:
    count = len(call.parts)
    if count > fewest:
        for left, right in pairwise(call.parts):
            if (
                right.start == left.end + 1
                and _edge(left, -1).isdigit()
                and _edge(right, 0).isdigit()
            ):
                raise ExpressionError(
                    f"a comma between digits is ambiguous. {DECIMAL_COMMA} "
                    "Between arguments, add a space.",
                    left.end,
                )
    if not fewest <= count <= most:
        wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
        hint = " The largest value on the way is `peak(…)`." if call.text == "max" else ""
        raise ExpressionError(
            f"`{call.text}` takes {wanted} argument{'s' * (most > 1)}, not {count}.{hint}"
        )


def _edge(node: Node, side: int) -> str:
    """The number with which a piece begins (0) or ends (-1), if it does."""
    while node.parts and node.kind not in ("call", "name"):
        node = node.parts[side]
    return node.text if node.kind == "number" else ""
