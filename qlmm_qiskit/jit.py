"""Compile numerical loops: with Numba, kept on disk where possible, or from LLVM's own text."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, register_jitable

WIDE_VECTORS = '"min-legal-vector-width"="512"'
"""A function's attribute, without which some processors would split 512-bit vectors."""


class _OptionalCache(FunctionCache):
    """Numba's own lets a full disk or a damaged entry end the run."""

    def __init__(self, function: Callable[..., Any], depends_on: Hashable) -> None:
        super().__init__(function)
        self._depends_on = depends_on

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), self._depends_on

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # A damaged pickle fails in many ways.
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def njit(depends_on: Hashable = (), **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached unless no folder can be written; then each process compiles anew.

    Numba notices edits only to a function's own file, so `depends_on` stands for any others.
    """

    def compile_later(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):
            dispatcher._cache = _OptionalCache(function, depends_on)
        return dispatcher

    return compile_later


def switch(cases: Mapping[int, Callable[[float], float]]) -> Callable[[int, float], float]:
    """For kernels to call: the function of a number that a key selects, or else the last."""
    (first, function), *others = cases.items()
    if not others:
        return register_jitable(lambda _, x: function(x))
    rest = switch(dict(others))
    return register_jitable(lambda key, x: function(x) if key == first else rest(key, x))


def assemble(lines: Iterable[str]) -> Any:
    """Machine code for this processor. Its functions' addresses hold while the result lives."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(), features=get_host_cpu_features(), opt=1, jit=True
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly("\n".join(lines)), machine)
    engine.finalize_object()
    return engine


def _call(_: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        signature = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 2)
        builder.call(builder.inttoptr(arguments[0], signature.as_pointer()), arguments[1:])

    return numba.void(numba.int64, numba.int64, numba.int64), generate


call: Any = intrinsic(_call)
"""From a kernel, run an assembled function of two addresses or integers."""
