"""Stand-ins for numbers and arrays that record the arithmetic done on them."""

import numbers
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from sympy import Expr

from qlmm_qiskit.problem.language import algebra, branches, functions, logic
from qlmm_qiskit.problem.language.algebra import ONE, ZERO
from qlmm_qiskit.problem.language.imaginary import UNIT
from qlmm_qiskit.problem.language.messages import ExpressionError

OVERRIDES: ContextVar[Mapping[Any, Callable[..., Any]]] = ContextVar("overrides")
"""For the trace under way: what to call in place of some of NumPy's functions of whole arrays."""


class _Recording:
    """Routes NumPy's functions to the equation language, element by element."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        if method != "__call__" or ufunc is np.matmul:
            result = traced(getattr(ufunc, method)(*map(objects, inputs), **options))
        elif options.get("where", True) is not True:
            raise ExpressionError(f"np.{ufunc.__name__} cannot take `where=` here. Use np.where.")
        else:
            result = record(ufunc.__name__, *inputs)
        if out is None or isinstance(out[0], Tracer):
            return result
        # An array of floats refuses this, and `Tracer.__float__` says why.
        out[0][...] = result
        return out[0]

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in (own := OVERRIDES.get({})):
            return own[function](*args, **options)
        if function.__module__.endswith(("linalg", "fft")):
            return function(*(np.array(objects(a), dtype=float) for a in args), **options)
        return traced(function(*map(_unwrapped, args), **options))

    # NumPy takes an array of objects to be real, and would give zeros for its imaginary part.
    @property
    def real(self) -> Any:
        return record("real", self)

    @property
    def imag(self) -> Any:
        return record("imag", self)


class Tracer(_Recording, NDArrayOperatorsMixin):
    """A number, or the outcome of a comparison, that depends on time, states or parameters."""

    def __init__(self, value: Expr | logic.Test) -> None:
        self.value = value

    def __float__(self) -> float:
        if not (expression := expression_of(self)).is_Number:
            raise ExpressionError(
                "a varying value is used as a plain number. Leave out float() and int(), and "
                "return the derivatives as a list. To look a value up, use np.interp."
            )
        return float(expression)

    def __complex__(self) -> complex:
        return complex(float(self))

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> NoReturn:
        raise ExpressionError("`round` is not supported. Write np.floor(x + 0.5).")

    def __bool__(self) -> bool:
        expression = expression_of(self)
        return bool(expression) if expression.is_Number else branches.decide(test_of(self))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # On a plain array of objects, np.sin calls each element's `sin`.
        if isinstance(ufunc := vars(np).get(name), np.ufunc):
            return lambda *others: ufunc(self, *others)
        raise AttributeError(f"a traced number has no attribute {name!r}")


class TracedArray(_Recording, np.ndarray):  # type: ignore[override]
    """An array of tracers and numbers."""

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        kept = object if np.dtype(dtype).kind == "c" else dtype
        return super().astype(kept, *args, **options)


def traced(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(traced, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(TracedArray) if value.ndim else value.item()
    return value


def expression_of(value: Any) -> Expr:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Tracer):
        return value.value if isinstance(value.value, Expr) else value.value.choose(ONE, ZERO)
    if isinstance(value, numbers.Real | np.bool_):
        return algebra.number(float(value))
    if isinstance(value, numbers.Complex):
        real, imaginary = (algebra.number(float(part)) for part in (value.real, value.imag))
        return algebra.add(real, algebra.multiply(imaginary, UNIT))
    raise ExpressionError(f"a {type(value).__name__} stands where one number belongs.")


def test_of(value: Any) -> logic.Test:
    if isinstance(value, Tracer) and not isinstance(value.value, Expr):
        return value.value
    return logic.compare(functions.FUNCTIONS["abs"].build(expression_of(value)), ">", ZERO)


def objects(value: Any) -> np.ndarray:
    return np.asarray(value, dtype=object)


def _unwrapped(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_unwrapped, value))
    return objects(value) if isinstance(value, _Recording) else value


def elementwise(operation: Callable[..., Any], *inputs: Any) -> Any:
    def one(*values: Any) -> Any:
        result = operation(*values)
        # What no longer varies is a plain number again, and works anywhere.
        return float(result) if isinstance(result, Expr) and result.is_Number else Tracer(result)

    return traced(np.frompyfunc(one, len(inputs), 1)(*map(objects, inputs)))


def record(name: str, *inputs: Any) -> Any:
    """One of NumPy's or the language's functions, of numbers, tracers or arrays of them."""
    return elementwise(_operation(name), *inputs)


def _operation(name: str) -> Callable[..., Any]:
    if name in _LOGIC:
        return _LOGIC[name]
    if name in _COMPARISONS:
        return lambda a, b: logic.compare(expression_of(a), _COMPARISONS[name], expression_of(b))
    known = functions.find(name)
    build = known.build if known else _ARITHMETIC.get(name)
    if build is None:
        _unsupported(name)
    return lambda *values: build(*map(expression_of, values))


def _unsupported(name: str) -> NoReturn:
    if name == "bitwise_xor":
        raise ExpressionError("in Python `^` is no power. Write `**`.")
    if name in ("equal", "not_equal"):
        raise ExpressionError(
            "a varying value cannot be tested for equality. Use < or >; a quotient such as "
            "np.sin(x)/x needs no guard at zero."
        )
    raise ExpressionError(
        f"`{name}` is not supported. Use arithmetic, <, > and {functions.MAIN_FUNCTIONS}."
    )


_ARITHMETIC: dict[str, Callable[..., Expr]] = {
    "add": algebra.add,
    "subtract": algebra.subtract,
    "multiply": algebra.multiply,
    "divide": algebra.divide,
    "negative": algebra.negate,
    "positive": algebra.add,
    "reciprocal": partial(algebra.divide, ONE),
}
_COMPARISONS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="}
_LOGIC: dict[str, Callable[..., logic.Test]] = {
    **dict.fromkeys(
        ("bitwise_and", "logical_and"), lambda a, b: logic.Junction(True, (test_of(a), test_of(b)))
    ),
    **dict.fromkeys(
        ("bitwise_or", "logical_or"), lambda a, b: logic.Junction(False, (test_of(a), test_of(b)))
    ),
    **dict.fromkeys(("invert", "logical_not"), lambda a: test_of(a).negated()),
}
