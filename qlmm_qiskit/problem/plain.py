"""Python's many containers and numbers, and SymPy, as the plain values of a TOML file."""

import cmath
import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import sympy

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.file_keys import MAX_LISTED
from qlmm_qiskit.problem.language.messages import located, shown
from qlmm_qiskit.problem.language.printing import to_text
from qlmm_qiskit.problem.schema import place_of
from qlmm_qiskit.problem.scipy_distributions import (
    DEFAULT_COUNT,
    distribution_table,
    is_distribution,
)

_MAX_DEPTH = 6
_FEWEST_IN_A_RANGE = 4


def plain(value: Any, path: tuple[str | int, ...] = ()) -> Any:
    """A fresh copy of dicts, lists, strings and numbers. A key whose value is None is left out."""
    if len(path) > _MAX_DEPTH:
        raise InputError(f"{place_of(path[:2])}: this nests too deeply. Flatten it.")
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, sympy.MatrixBase | sympy.Tuple):
        value = list(value)
    if isinstance(value, sympy.Basic):
        with located(place_of(path)):
            text = to_text(value)
        if not value.is_Number:
            return text
    if isinstance(value, numbers.Integral):
        if abs(int(value)) >= 2**63:
            raise InputError(f"{place_of(path)}: too large for a whole number. Write it like 1e20.")
        return int(value)
    if isinstance(value, numbers.Real | Decimal | sympy.Number):
        return float(value)
    if isinstance(value, complex):
        if not cmath.isfinite(value):
            raise InputError(f"{place_of(path)}: must be a finite number, not {value}.")
        sign = "-" if value.imag < 0 else "+"
        return f"{value.real!r} {sign} {abs(value.imag)!r}*1j" if value.imag else value.real
    if len(path) == 2 and path[0] == "candidates":
        value = _with_distribution(value, path)
    if isinstance(value, Mapping):
        return _equations(value) if path == ("equations",) else _table(value, path)
    if isinstance(value, list | tuple | range | np.ndarray) or hasattr(value, "__array__"):
        return _sequence(value, path)
    hint = " For a function, use Problem.from_function." if callable(value) else ""
    if is_distribution(value):
        hint = ' A candidate takes it alone, or as {"distribution": …, "count": 64}.'
    raise InputError(
        f"{place_of(path)}: a {type(value).__name__} cannot stand here. "
        f"Give a number, a string, a list or a table.{hint}"
    )


def _with_distribution(given: Any, path: tuple[str | int, ...]) -> Any:
    """SciPy's distribution, by itself or beside a `count`, as the file's own table."""
    table = {"distribution": given} if is_distribution(given) else given
    if not isinstance(table, Mapping) or not is_distribution(table.get("distribution")):
        return given
    rest = {key: item for key, item in table.items() if key != "distribution"}
    return distribution_table(table["distribution"], path) | {"count": DEFAULT_COUNT} | rest


def _table(table: Mapping[Any, Any], path: tuple[str | int, ...]) -> dict[str, Any]:
    copy = {}
    for key, item in table.items():
        name = plain(key, path)
        if not isinstance(name, str) or name in copy:
            raise InputError(
                f"{place_of(path)}: the key `{shown(key)}` must be a name, given once."
            )
        if item is not None:
            copy[name] = plain(item, (*path, name))
    return copy


def _equations(table: Mapping[Any, Any]) -> list[str]:
    """A state maps to its derivative; a key that is itself a derivative maps to its value."""
    equations = []
    for key, value in _table(table, ("equations",)).items():
        prime = "'" if key.isidentifier() else ""
        equations.append(f"{key}{prime} = {value}")
    return equations


def _sequence(items: Any, path: tuple[str | int, ...]) -> Any:
    swept = len(path) == 2 and path[0] == "candidates"
    if not isinstance(items, list | tuple | range):
        items = np.atleast_1d(np.asarray(items))
    if path == ("time",) and isinstance(items, np.ndarray) and _is_a_mesh(items):
        items = items[[0, -1]]
    if swept and isinstance(items, range) and items[2:]:
        count = (items[-1] - items[0]) // items.step + 1
        return plain({"start": items[0], "stop": items[-1], "count": count}, path)
    if swept and isinstance(items, np.ndarray) and (span := _as_a_range(items)):
        return span
    if len(items[: MAX_LISTED + 1]) > MAX_LISTED:
        remedy = "Give { start, stop, count }." if swept else "Shorten it."
        raise InputError(f"{place_of(path)}: a list has at most {MAX_LISTED} values. {remedy}")
    copy = [plain(item, (*path, index)) for index, item in enumerate(items)]
    if path == ("equations",):
        # To SymPy's solvers a bare expression means that it equals zero.
        return [
            f"{text} = 0" if isinstance(item, sympy.Expr) else text
            for item, text in zip(items, copy, strict=True)
        ]
    return copy


def _is_a_mesh(times: np.ndarray) -> bool:
    """Whether these are the rising or falling times that `odeint` is given."""
    is_numbers = times.ndim == 1 and times.dtype.kind in "iuf" and len(times) > 2
    return is_numbers and bool((times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all())


def _as_a_range(values: np.ndarray) -> dict[str, Any] | None:
    """The range that `np.geomspace` made, or that `np.linspace` did if it is too long to list."""
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return None
    if len(values) < _FEWEST_IN_A_RANGE:
        return None
    span = {"start": float(values[0]), "stop": float(values[-1]), "count": len(values)}
    too_long = len(values) > MAX_LISTED
    if _evenly_spaced(values, 1e-6):
        return span if too_long else None
    if values.dtype.kind == "f" and ((values > 0).all() or (values < 0).all()):
        # A short array can be listed as it is, so it has to be geometric to its last digits.
        logarithms = np.log(np.abs(values.astype(float)))
        if _evenly_spaced(logarithms, 1e-6 if too_long else 0, 1e-13):
            return span | {"scale": "log"}
    return None


def _evenly_spaced(values: np.ndarray, share_of_a_gap: float, slack: float = 0) -> bool:
    even = np.linspace(float(values[0]), float(values[-1]), len(values))
    return bool(np.abs(values - even).max() <= share_of_a_gap * abs(even[1] - even[0]) + slack)
