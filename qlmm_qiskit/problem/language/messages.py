"""Errors that say where in the problem they arose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from qlmm_qiskit.errors import InputError

_EXCERPT = 90


class ExpressionError(InputError):
    """A fault whose place is not known yet; `located` adds it. `offset` counts from 0."""

    def __init__(self, cause: str, offset: int | None = None) -> None:
        super().__init__(cause)
        self.offset = offset


def shown(value: object, width: int = 60) -> str:
    """A user's value, short and without characters that a terminal would act on."""
    text = str(value)
    return _printable(text if len(text) <= width else text[: width - 1] + "…")


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


@contextmanager
def located(place: str, text: str = "") -> Iterator[None]:
    """Give any `ExpressionError` in the block its place, and point at the column in `text`."""
    try:
        yield
    except ExpressionError as error:
        if error.offset is None or not text:
            excerpt = f"\n    {shown(text, _EXCERPT)}" if text else ""
            raise InputError(f"{place}: {error}{excerpt}") from None
        first = max(0, min(error.offset - _EXCERPT // 2, len(text) - _EXCERPT))
        raise InputError(
            f"{place}, column {error.offset + 1}: {error}\n"
            f"    {_printable(text[first : first + _EXCERPT])}\n"
            f"    {' ' * (error.offset - first)}^"
        ) from None


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence, led by a space, that offers the nearest known word; empty if none is near."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=cutoff)
    return f" Did you mean `{by_folded[close[0]]}`?" if close else ""


def listing(names: Iterable[str]) -> str:
    quoted = [f"`{shown(name)}`" for name in names]
    return ", ".join(quoted if len(quoted) <= 20 else [*quoted[:20], "…"])
