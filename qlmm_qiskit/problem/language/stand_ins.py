"""A copy of a function that sees stand-ins for the parts of its libraries that take no tracer."""

import builtins
import cmath
import inspect
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from qlmm_qiskit.problem.language import functions, tracer
from qlmm_qiskit.problem.language.messages import ExpressionError
from qlmm_qiskit.problem.language.outer_values import codes_in
from qlmm_qiskit.problem.language.tracer import Tracer, traced

_LIBRARIES = ("numpy", "scipy", "math", "cmath")
_MAKERS = (np.array, np.asarray, np.zeros, np.empty, np.ones, np.zeros_like, np.empty_like)
_SQUARE_MAKERS = (np.eye, np.identity)
_OF_NUMBERS = {
    getattr(module, name): name
    for module in (math, cmath)
    for name in dir(module)
    if functions.find(name) and name != "remainder"  # NumPy's is another function.
} | {builtins.max: "max", builtins.min: "min"}


def with_stand_ins(fun: Any) -> Any:
    """A copy in which `np.zeros(2)` can be filled in and `math.sin` or `signal.square` called.

    The original and the libraries are left as they are.
    """
    fun = getattr(fun, "py_func", fun)
    if isinstance(fun, partial):
        return partial(with_stand_ins(fun.func), *map(stand_in, fun.args), **fun.keywords)
    if isinstance(fun, MethodType):
        return MethodType(with_stand_ins(fun.__func__), _instance(fun.__self__))
    if not isinstance(fun, FunctionType):
        call = type(fun).__call__
        return with_stand_ins(MethodType(call, fun)) if isinstance(call, FunctionType) else fun
    scope = fun.__globals__ | {"__builtins__": _BUILTINS}
    names = (name for code in codes_in(fun.__code__) for name in code.co_names)
    scope |= {name: stand_in(scope[name]) for name in names if name in scope}
    closure = tuple(map(_cell, fun.__closure__ or ()))
    twin = FunctionType(fun.__code__, scope, fun.__name__, fun.__defaults__, closure)
    twin.__kwdefaults__ = fun.__kwdefaults__
    return twin


def stand_in(value: Any) -> Any:
    if isinstance(value, ModuleType):
        return _Library(value) if value.__name__.partition(".")[0] in _LIBRARIES else value
    if not callable(value) or isinstance(value, type):
        return value
    if any(value is maker for maker in _MAKERS):
        return partial(_made, value)
    if any(value is maker for maker in _SQUARE_MAKERS):
        return lambda *args, **options: _made(np.array, value(*args, **options))
    if name := next((name for known, name in _OF_NUMBERS.items() if value is known), None):
        return partial(_of_numbers, value, name)
    module = str(getattr(value, "__module__", ""))
    if module.startswith("scipy.signal") and getattr(value, "__name__", "") in _WAVES:
        return _WAVES[value.__name__]
    if isinstance(value, getattr(sys.modules.get("scipy.interpolate"), "interp1d", ())):
        return partial(_interp1d, value)
    is_code = isinstance(value, FunctionType | MethodType | partial) or hasattr(value, "py_func")
    if is_code and module.partition(".")[0] not in (*_LIBRARIES, "qlmm_qiskit"):
        # Copied only when it is called, since functions may name each other in a circle.
        return wraps(value)(lambda *args, **named: with_stand_ins(value)(*args, **named))
    return value


class _Library:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return stand_in(getattr(self._module, name))


def _instance(original: Any) -> Any:
    """A copy whose methods and attributes are stand-ins, where its class allows one."""
    if isinstance(original, type):
        return original
    with suppress(TypeError):
        methods = {
            name: stand_in(member)
            for name, member in inspect.getmembers_static(type(original), inspect.isfunction)
            if not name.startswith("__")
        }
        twin: Any = object.__new__(type(type(original).__name__, (type(original),), methods))
        vars(twin).update({name: stand_in(value) for name, value in vars(original).items()})
        return twin
    return original


def _cell(cell: CellType) -> CellType:
    with suppress(ValueError):
        if (other := stand_in(cell.cell_contents)) is not cell.cell_contents:
            return CellType(other)
    return cell


def _made(original: Callable[..., Any], first: Any, dtype: Any = None, **options: Any) -> Any:
    """A new array of floats that can hold tracers too."""
    floats = dtype is not None and np.dtype(dtype).kind in "fc"
    array = original(first, dtype=object if floats else dtype, **options)
    if not floats and array.dtype.kind not in "fcO":
        return array
    if original in (np.empty, np.empty_like):
        array[...] = 0.0
    return traced(array.astype(object, copy=False))


def _of_numbers(original: Callable[..., Any], name: str, *values: Any, **options: Any) -> Any:
    if name in ("max", "min") and len(values) == 1:
        values = (list(values[0]),)
        if any(isinstance(value, Tracer) for value in values[0]):
            values = (*values[0], values[0][0])
    if options or not any(isinstance(v, Tracer | tracer.TracedArray) for v in values):
        return original(*values, **options)
    return tracer.record(name, *values)


def _interp1d(curve: Any, x: Any) -> Any:
    if not isinstance(x, Tracer | tracer.TracedArray):
        return curve(x)
    knots, values = curve.x, curve.y
    if values.ndim != 1 or not np.allclose(
        curve(knots[:-1] + np.diff(knots) / 3), values[:-1] + np.diff(values) / 3, 1e-9, 0
    ):
        raise ExpressionError(
            "only a linear `interp1d` of one column can be traced. Give np.interp fine samples."
        )
    inside = np.interp(x, knots, values)
    if curve.bounds_error:
        return inside
    for end, inner, side in ((0, 1, -1), (-1, -2, 1)):
        if isinstance(curve.fill_value, str):
            slope = (values[end] - values[inner]) / (knots[end] - knots[inner])
            beyond = values[end] + slope * (x - knots[end])
        else:
            beyond = float(np.broadcast_to(curve.fill_value, 2)[end])
        if isinstance(beyond, float) and math.isnan(beyond):
            raise ExpressionError("this `interp1d` gives NaN beyond its ends. Set `fill_value`.")
        inside = np.where(side * (x - knots[end]) > 0, beyond, inside)
    return inside


_WAVES = {
    "square": lambda t, duty=0.5: tracer.record("signal.square", t, duty),
    "sawtooth": lambda t, width=1: tracer.record("signal.sawtooth", t, width),
}
_BUILTINS = vars(builtins) | {
    "max": stand_in(max),
    "min": stand_in(min),
    "__import__": lambda *args, **options: stand_in(__import__(*args, **options)),
}
