"""Refuse a traced function in which a swept value would stay fixed, or could mean two things."""

import ast
import linecache
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.algebra import ZERO, symbols_in
from qlmm_qiskit.problem.language.messages import listing, shown
from qlmm_qiskit.problem.language.outer_values import Place, Surroundings, codes_in
from qlmm_qiskit.problem.model import Model

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)


def check_one_meaning(name: str, read: Sequence[Place], as_argument: bool) -> None:
    """Two springs may each have a `k`, and sweeping both would be another problem."""
    parts = [place for place in read if not place.is_variable]
    differ = any(not np.array_equal(place.get(), read[0].get()) for place in read)
    if differ or len(parts) + as_argument > 1:
        labels = listing(place.label for place in read) + " and its own argument" * as_argument
        raise InputError(
            f"fun: it reads `{name}` from {labels}, and which of them is swept cannot be told. "
            "Give the swept one a name of its own, in the function and in `candidates`."
        )


def check_not_local(name: str, functions: Sequence[FunctionType]) -> None:
    """For a swept name on which no derivative depends."""
    for code in (code for function in functions for code in codes_in(function.__code__)):
        if name in (*code.co_varnames, *code.co_cellvars):
            raise InputError(
                f"fun: the `{name}` in `{code.co_name}` is set inside it or passed as a number, so "
                f"sweeping `{name}` would change nothing. Make it an argument of `fun` that the "
                f'body does not set, and write "{name}" for it in any `args`. If it is another '
                f"`{name}`, rename it."
            )


def only_in_the_goal(model: Model) -> Iterator[str]:
    """Warnings for the candidates that a traced function may know by another name."""
    goal = model.goal
    driving = [each for state in model.states for each in (state.derivative, state.initial)]
    driving += [value for jump in model.jumps for value in jump.values]
    judging = [goal.objective or ZERO, *(condition.margin for _, condition in goal.conditions)]
    driven, judged = (set().union(*map(symbols_in, each)) for each in (driving, judging))
    for name, group in model.grid.groups.items():
        if (symbols := {each.symbol for each in group}) & judged and not symbols & driven:
            yield (
                f"fun: it does not read `{name}`, so only the goal depends on that candidate. If "
                "the function has it by another name, or as a plain number, make it an argument."
            )


def check_not_derived(swept: Collection[str], outer: Surroundings) -> None:
    """A number such as `w = sqrt(k/m)`, worked out before the call, would not follow `k`.

    Only the source shows this, so a function that has none is taken on trust.
    """
    trees: dict[str, ast.AST] = {}
    for function in outer.functions:
        code, file = function.__code__, function.__code__.co_filename
        with suppress(SyntaxError, ValueError):
            if file not in trees:
                trees[file] = ast.parse("".join(linecache.getlines(file, function.__globals__)))
        sources = {name: (name, 0) for name in swept}
        for assignment in _earlier(trees.get(file, ast.Pass()), code.co_firstlineno):
            for name, value in _assigned(assignment):
                origins = [sources[each][0] for each in _mentioned(value) if each in sources]
                if name not in swept and origins:
                    sources[name] = origins[0], assignment.lineno
                elif name not in swept and not isinstance(assignment, ast.AugAssign):
                    sources.pop(name, None)
        read = {*code.co_freevars}
        for each in codes_in(code):
            read.update(each.co_names, (key for key in each.co_consts if isinstance(key, str)))
        for name in sorted(read & outer.numbers):
            if name in sources and name not in swept:
                origin, line = sources[name]
                raise InputError(
                    f"fun, {Path(file).name} line {line}: `{shown(name)}` is worked out from "
                    f"`{origin}` before the call, so it would not follow the sweep. "
                    "Move that line into the function, or write a number there if it should stay."
                )


def _earlier(scope: ast.AST, line: int) -> Iterator[Any]:
    """The assignments in the scopes around a function's line, and in its class's `__init__`."""
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
            yield node
        elif isinstance(node, _SCOPES):
            first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            sets_up = getattr(node, "name", "") in ("__init__", "__post_init__")
            if first < line <= (node.end_lineno or 0) or (sets_up and first != line):
                yield from _earlier(node, line)
        else:
            yield from _earlier(node, line)


def _assigned(assignment: Any) -> Iterator[tuple[str, ast.AST]]:
    for target in getattr(assignment, "targets", None) or [assignment.target]:
        targets, value = getattr(target, "elts", [target]), assignment.value
        values = getattr(value, "elts", ()) if targets != [target] else ()
        for each, own in zip(
            targets, values if len(values) == len(targets) else [value] * len(targets), strict=True
        ):
            for name in _mentioned(each)[:1] if own else ():
                # Setting one entry of an array leaves the others as they were.
                is_entry = isinstance(each, ast.Subscript)
                yield name, ast.Tuple([own, each]) if is_entry else own
    # The entries of a dict or a record are read by their own names.
    match assignment.value:
        case ast.Dict(keys=keys, values=values):
            entries = zip(keys, values, strict=True)
            yield from ((str(k.value), own) for k, own in entries if isinstance(k, ast.Constant))
        case ast.Call(func=ast.Name(id=maker) | ast.Attribute(attr=maker), keywords=keywords):
            is_record = maker == "dict" or maker[0].isupper()
            yield from ((each.arg, each.value) for each in keywords if is_record and each.arg)


def _mentioned(node: ast.AST) -> list[str]:
    """The variables, attributes and keys that an expression reads. `p["m"]` reads only `m`."""
    match node:
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return [name]
        case ast.Subscript(slice=ast.Constant(value=str(name))):
            return [name]
    names = [name for part in ast.iter_child_nodes(node) for name in _mentioned(part)]
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        names += _mentioned(node.func.value)
    counters = [
        name for each in getattr(node, "generators", ()) for name in _mentioned(each.target)
    ]
    return [name for name in names if name not in counters]
