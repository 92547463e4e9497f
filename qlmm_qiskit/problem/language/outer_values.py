"""Where a function can read a swept name from, other than its own arguments.

A script for SciPy keeps a parameter in a global, a closure, a default, a dict or an attribute. To
sweep it, each such place is given a stand-in for the length of a call, and then its own value back.
"""

import inspect
import numbers
import sys
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_LIBRARIES = {"numpy", "scipy", "sympy", "numba", "pandas", "matplotlib", "qiskit", "qlmm_qiskit"}
_LIBRARIES |= sys.stdlib_module_names
_MOST_OBJECTS, _MOST_ITEMS = 20_000, 1000
# A parameter may be an object, as in lmfit, that keeps its number under one of these.
_VALUE_ATTRIBUTES = ("value", "_value", "_val")


class Place(NamedTuple):
    """`put` sets the value, and notes on a stack how to undo that."""

    label: str
    get: Callable[[], Any]
    put: Callable[[Any, ExitStack], None]
    name: str = ""
    is_variable: bool = False
    """A global, a closure's cell or a default, and not a part of an object."""


class _Record(dict[Any, Any]):
    """Stands for a mapping that cannot hold a stand-in, such as a Series of floats."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class Surroundings:
    """The user's `functions` that a call can reach, and the `places` that have one of the names."""

    def __init__(self, roots: list[Any], names: Collection[str]) -> None:
        """`roots` holds the function and its arguments. An entry of it may be replaced."""
        self.places: list[Place] = []
        self.functions: list[FunctionType] = []
        self.numbers: set[str] = set()
        """The other names under which numbers are kept."""
        self._names, self._mentioned = names, set(names)
        pending = deque(_item(roots, index, "") for index in range(len(roots)))
        seen: dict[int, Any] = {}
        self._cache_clearers: list[Callable[[], None]] = []
        self._compiled: list[Place] = []
        self._found: set[tuple[int, str]] = set()
        while pending and len(seen) < _MOST_OBJECTS:
            value = (place := pending.popleft()).get()
            self._compiled += [place] if _is_compiled(value) else []
            if place.name in names and (is_numeric(value) or value is None):
                self.places.append(place)
            elif is_numeric(value):
                self.numbers.add(place.name)
            elif id(value) not in seen:
                if not isinstance(value, ModuleType):
                    seen[id(value)] = value
                pending += self._inside(value, place)

    @contextmanager
    def holding(self, values: Mapping[Place, Any]) -> Iterator[None]:
        with ExitStack() as undo:
            for place, value in values.items():
                place.put(value, undo)
            # Numba's code keeps for ever the globals that it saw first.
            for place in self._compiled if values else ():
                place.put(place.get().py_func, undo)
            # A cache would hide the places behind it, and then keep their stand-ins.
            for clear in self._cache_clearers if values else ():
                clear()
                undo.callback(clear)
            yield

    def _once(self, holder: Any, keys: Collection[Any]) -> list[Any]:
        """Those keys that were not followed before, as several functions share their globals."""
        new = [key for key in islice(keys, _MOST_ITEMS) if (id(holder), key) not in self._found]
        self._found.update((id(holder), key) for key in new)
        return new

    def _inside(self, value: Any, place: Place) -> Iterator[Place]:
        label = place.label
        if isinstance(value, FunctionType):
            yield from self._of_function(value, place)
        elif isinstance(value, ModuleType):
            if _is_users(value.__name__):
                for key in self._once(vars(value), sorted(self._mentioned & vars(value).keys())):
                    yield _item(vars(value), key, f"{label}.{key}", is_variable=True)
        elif isinstance(value, MethodType | property | staticmethod | classmethod):
            for key in ("__self__", "__func__", "fget"):
                if hasattr(value, key):
                    yield _attribute(value, key, "self")
        elif isinstance(value, partial):
            yield from (_attribute(value, key, label) for key in ("func", "args"))
            yield from (_item(value.keywords, key, key, True) for key in value.keywords)
        elif isinstance(value, tuple):
            keys = getattr(value, "_fields", range(len(value)))
            for index, key in enumerate(keys[:_MOST_ITEMS]):
                yield _of_tuple(place, index, _part(label, key), str(key))
        elif isinstance(value, list):
            for index in range(min(len(value), _MOST_ITEMS)):
                yield _item(value, index, f"{label}[{index}]")
        elif isinstance(value, dict):
            for key in self._once(value, [*(n for n in self._names if n in value), *value]):
                yield _item(value, key, f"{label}[{key!r}]" if label else str(key))
        elif hasattr(type(value), "keys") and hasattr(type(value), "__getitem__"):
            with suppress(TypeError):
                yield from (_of_mapping(place, name) for name in self._names if name in value)
        else:
            yield from self._of_object(value, place)

    def _of_function(self, function: FunctionType, place: Place) -> Iterator[Place]:
        yield from (_item(vars(function), k, f"{place.label}.{k}") for k in vars(function))
        if not _is_users(function.__globals__.get("__name__")):
            return
        code, scope = function.__code__, function.__globals__
        self.functions.append(function)
        self._mentioned.update(names := {name for each in codes_in(code) for name in each.co_names})
        for key in self._once(scope, sorted(names & scope.keys())):
            yield _item(scope, key, key, is_variable=True)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                if cell.cell_contents is not function and self._once(cell, [name]):
                    yield _attribute(cell, "cell_contents", name)._replace(
                        name=name, is_variable=True
                    )
        defaults, count = _attribute(function, "__defaults__", ""), len(function.__defaults__ or ())
        for index, name in enumerate(code.co_varnames[code.co_argcount - count : code.co_argcount]):
            yield _of_tuple(defaults, index, name, name)._replace(is_variable=True)
        for name in (keywords := function.__kwdefaults__ or {}):
            yield _item(keywords, name, name, is_variable=True)

    def _of_object(self, value: Any, place: Place) -> Iterator[Place]:
        kind = value if isinstance(value, type) else type(value)
        classes = [each for each in kind.__mro__ if _is_users(each.__module__)]
        if "__wrapped__" in getattr(value, "__dict__", ()):
            keys = ["__wrapped__"]
            self._cache_clearers += [value.cache_clear] if hasattr(kind, "cache_clear") else []
        elif value is kind:
            keys = []
        else:
            keys = list(getattr(value, "__dict__", ()))
            keys += [
                k for c in classes for k, v in vars(c).items() if inspect.ismemberdescriptor(v)
            ]
        for key in self._once(value, [key for key in keys if hasattr(value, key)]):
            own = _attribute(value, key, f"{place.label}.{key}")
            is_its_number = place.name in self._names and key in _VALUE_ATTRIBUTES
            yield own._replace(name=place.name) if is_its_number else own
        for each in classes:
            for key in self._once(each, vars(each)):
                member = vars(each)[key]
                if callable(member) or not key.startswith("__"):
                    yield _of_class(each, key)


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions written inside it."""
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from codes_in(inner)


def is_numeric(value: Any) -> bool:
    """Whether it is a number, or an array or list of them."""
    if type(value) in (list, tuple):
        first = value[0] if value else None
        first = first[0] if type(first) in (list, tuple) and first else first
        return isinstance(first, numbers.Number) and all(
            isinstance(each, numbers.Number | list | tuple) for each in value[:_MOST_ITEMS]
        )
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
    return is_array or isinstance(value, numbers.Number)


def _is_compiled(value: Any) -> bool:
    return type(value).__module__.startswith("numba.") and hasattr(value, "py_func")


def _is_users(module: Any) -> bool:
    return str(module).partition(".")[0] not in _LIBRARIES


def _part(label: str, key: Any) -> str:
    return f"{label}.{key}" if isinstance(key, str) else f"{label}[{key}]"


def _place(label: str, name: Any, get: Callable[[], Any], assign: Callable[[Any], None]) -> Place:
    def put(value: Any, undo: ExitStack) -> None:
        undo.callback(assign, get())
        assign(value)

    return Place(label.lstrip("."), get, put, name if isinstance(name, str) else "")


# These two go past a class's own checks, which a stand-in would fail, and past its being frozen.
def _item(holder: Any, key: Any, label: str, is_variable: bool = False) -> Place:
    kind: Any = dict if isinstance(holder, dict) else list
    get, assign = partial(kind.__getitem__, holder, key), partial(kind.__setitem__, holder, key)
    return _place(label, key, get, assign)._replace(is_variable=is_variable)


def _attribute(holder: Any, key: str, label: str) -> Place:
    if key in getattr(holder, "__dict__", ()):
        return _item(vars(holder), key, label)
    return _place(
        label, key, partial(getattr, holder, key), partial(object.__setattr__, holder, key)
    )


def _of_class(kind: type, key: str) -> Place:
    label = f"{kind.__name__}.{key}"
    return _place(label, key, lambda: vars(kind)[key], partial(setattr, kind, key))


def _of_tuple(whole: Place, index: int, label: str, name: str) -> Place:
    def put(value: Any, undo: ExitStack) -> None:
        old = whole.get()
        whole.put(tuple.__new__(type(old), (*old[:index], value, *old[index + 1 :])), undo)

    return Place(label.lstrip("."), lambda: whole.get()[index], put, name)


def _of_mapping(whole: Place, name: str) -> Place:
    def put(value: Any, undo: ExitStack) -> None:
        whole.put(_Record(whole.get(), **{name: value}), undo)

    return Place(f"{whole.label}[{name!r}]", lambda: whole.get()[name], put, name)
