"""The tree that the parser makes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "number",
    "imaginary",
    "name",
    "builtin",
    "column",
    "list",
    "text",
    "call",
    "sum",
    "product",
    "power",
    "compare",
    "equality",
    "and",
    "or",
    "not",
]


@dataclass(frozen=True)
class Node:
    """A piece of an expression, from `start` to `end` in its text.

    A `name` with parts is written like a call, as `x(t)` is; a `builtin` has a prefix like `np.`.
    A `list` of plain numbers has them in `text`, and any other in `parts`.
    `operators` holds the sign before each part of a sum or product, and between those compared.
    """

    kind: Kind
    start: int
    end: int
    text: str = ""
    order: int = 0
    parts: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()

    @property
    def is_condition(self) -> bool:
        return self.kind in ("compare", "equality", "and", "or", "not")

    @property
    def is_variable(self) -> bool:
        """Whether this reads as `x`, `x'` or `x(t)`."""
        arguments = [(part.kind, part.text, part.order, part.parts) for part in self.parts]
        return self.kind == "name" and arguments in ([], [("name", "t", 0, ())])

    @property
    def label(self) -> str:
        return self.text + "'" * self.order

    def variables(self) -> Iterator["Node"]:
        """Every use of a user's name, from left to right."""
        if self.kind == "name":
            yield self
        for part in self.parts:
            yield from part.variables()
