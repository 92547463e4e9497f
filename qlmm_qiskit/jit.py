"""Compile numerical loops with Numba, keeping them on disk wherever that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """Numba's own lets a full disk or a damaged entry end the run."""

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


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached unless no folder can be written; then each process compiles anew."""

    def compile_later(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):
            dispatcher._cache = _OptionalCache(function)
        return dispatcher

    return compile_later
