"""The value of a call: of a function, or of a state or helper at another time."""

import re
from itertools import pairwise
from typing import Protocol, cast

import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.language import advice, algebra, functions, linear, logic, waveforms
from qlmm_qiskit.problem.language.aggregates import Aggregate, Aggregates, Kind
from qlmm_qiskit.problem.language.lexer import DECIMAL_COMMA, is_name
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.language.syntax import Node
from qlmm_qiskit.problem.model import TIME

_FOR_ONE_ARGUMENT = {
    "max": " The largest value on the way is `peak({})`.",
    "min": " The least value on the way is `-peak(-({}))`.",
}


class Scope(Protocol):
    """What a call needs of the scope in which it stands."""

    table: Table
    values: dict[str, Expr]
    timed: set[str]
    aggregates: Aggregates
    reads_data: bool

    def value(self, node: Node) -> Expr: ...
    def test(self, node: Node) -> logic.Test: ...
    def written(self, node: Node) -> str: ...
    def caution(self, message: str) -> None: ...
    def is_known_ahead(self, value: Expr) -> bool: ...
    def is_a_phase(self, value: Expr) -> bool: ...


def called(node: Node, scope: Scope) -> Expr:
    name = functions.ALIASES.get(node.text, node.text)
    if node.order or name not in functions.NAMES:
        raise ExpressionError(advice.unknown_function(node.label))
    if name in ("integral", "peak", "sum"):
        return _aggregate(node, scope)
    if name == "where":
        return _choice(node, scope)
    if name == "interp":
        return _interpolation(node, scope)
    function = functions.FUNCTIONS[name]
    hint = " A square wave is `signal.square(…)`." if name == "square" else ""
    if len(node.parts) == 1 and name in _FOR_ONE_ARGUMENT:
        hint = _FOR_ONE_ARGUMENT[name].format(shown(scope.written(node.parts[0])))
    _check_arguments(node, function.fewest, function.most, hint)
    arguments = [scope.value(part) for part in node.parts]
    if scope.written(node).startswith("square") and scope.is_a_phase(arguments[0]):
        scope.caution(
            f"`{shown(scope.written(node))}` is its argument squared. For a square wave write "
            "`signal.square(…)`; for the square, `(…)^2` says so without this warning."
        )
    return function.build(*arguments)


def at_another_time(node: Node, scope: Scope) -> Expr:
    """A name of the user's before a bracket: `x(0.4)`, or a refusal that names what was meant."""
    name, is_timed = shown(node.label), node.text in scope.timed
    if is_timed and len(node.parts) > 1:
        _check_commas(node)
    elif is_timed:
        moment = scope.value(node.parts[0])
        if moment.is_Number:
            reading = Aggregate("reading", scope.values[node.label], float(moment))
            return scope.aggregates.symbol_for(reading, scope.written(node))
        if moment == TIME:
            return scope.values[node.label]
        lag = linear.difference(TIME, moment)
        if (
            TIME in sympy.Add.make_args(moment)
            and scope.is_known_ahead(lag)
            and _may_be_positive(lag)
        ):
            raise ExpressionError(advice.delay(scope.written(node), node.label, _lag(node, scope)))
    # A controller's state is often called `integral`, and no product is meant by these two.
    if node.label in ("integral", "sum"):
        return called(node, scope)
    remedy = f"For a product write `{name}*(…)`"
    if node.text in functions.NAMES:
        remedy += f", and for the function `np.{name}(…)`"
    if not is_timed:
        raise ExpressionError(f"`{name}` is not a function here. {remedy}.")
    raise ExpressionError(
        f"`{name}` can be read at the present time, as `{name}` or `{name}(t)`, or in the goal at "
        f"a constant one, as `{name}(0.4)`. {remedy}."
    )


def _may_be_positive(lag: Expr) -> bool:
    return not (lag.is_Number and lag < 0)


def _lag(node: Node, scope: Scope) -> str:
    """The delay in `x(t - tau)`, as a divisor."""
    moment = scope.written(node.parts[0])
    shifted = re.fullmatch(r"t\s*[-−]\s*([^-−+]+)", moment)
    lag = shifted[1] if shifted else f"t - ({moment})"
    return shown(lag if is_name(lag) or re.fullmatch(r"[\d.]+", lag) else f"({lag})")


def _aggregate(node: Node, scope: Scope) -> Expr:
    _check_arguments(node, 1, 1, f" It covers the whole run: write `{node.text}(x)`.")
    for inner in node.parts[0].variables():
        if inner.text == "integral" and not inner.is_variable:
            raise ExpressionError(
                f"an `integral` inside `{node.text}(…)` could be over the whole run or up to each "
                "time. For the second, add a state, as in `area' = x`, and use its name.",
                inner.start,
            )
    aggregate = Aggregate(cast(Kind, node.text), scope.value(node.parts[0]))
    return scope.aggregates.symbol_for(aggregate, scope.written(node))


def _choice(node: Node, scope: Scope) -> Expr:
    _check_arguments(node, 3, 3)
    test = scope.test(node.parts[0])
    # A branch that constants rule out may divide by zero.
    if (taken := test.choose(algebra.ONE, algebra.ZERO)).is_Number:
        for use in node.parts[2 if taken else 1].variables():
            if use.text not in ("e", "true", "false", "True", "False") and not (
                use.parts and use.text in functions.NAMES
            ):
                scope.value(use)
        return scope.value(node.parts[1 if taken else 2])
    return test.choose(*map(scope.value, node.parts[1:]))


def _interpolation(node: Node, scope: Scope) -> Expr:
    _check_arguments(node, 3, 3)
    x, knots, values = node.parts
    if knots.kind == values.kind == "column":
        scope.reads_data = True
        return waveforms.interp(scope.value(x), *scope.table.curve(knots.text, values.text))
    return waveforms.interp(scope.value(x), _items(knots, scope), _items(values, scope))


def _items(node: Node, scope: Scope) -> list[Expr | float]:
    if node.kind != "list":
        raise ExpressionError(
            "`interp` takes two lists, as in `interp(x, [0, 1], [5, 7])`, or two columns of "
            "[data], as in `interp(x, data.a, data.b)`.",
            node.start,
        )
    written = scope.written(node)
    if re.search(r"\d,\d", written) and re.search(r",\s", written):
        raise ExpressionError(f"the commas in this list are ambiguous. {DECIMAL_COMMA}", node.start)
    if node.text:
        return [float(item) for item in node.text.split(",")]
    return [scope.value(part) for part in node.parts]


def _check_arguments(call: Node, fewest: int, most: int, hint: str = "") -> None:
    count = len(call.parts)
    if count > fewest:
        _check_commas(call)
    if not fewest <= count <= most:
        wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
        raise ExpressionError(
            f"`{call.text}` takes {wanted} argument{'s' * (most > 1)}, not {count}.{hint}"
        )


def _check_commas(call: Node) -> None:
    for left, right in pairwise(call.parts):
        if right.start == left.end + 1 and _edge(left, -1).isdigit() and _edge(right, 0).isdigit():
            raise ExpressionError(
                f"a comma between digits is ambiguous. {DECIMAL_COMMA} "
                "Between arguments, add a space.",
                left.end,
            )


def _edge(node: Node, side: int) -> str:
    """The number with which a piece begins (0) or ends (-1), if it does."""
    while node.parts and node.kind not in ("call", "name"):
        node = node.parts[side]
    return node.text if node.kind == "number" else ""
