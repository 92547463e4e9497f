"""A formula is what one kind of step does: it names some vectors, then assigns to the history."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, TypeVar

import sympy

_Rule = TypeVar("_Rule")


class Place(NamedTuple):
    """A vector in the history: `lag` is 1 for the newest, and a state's depth for its oldest."""

    name: str
    lag: int


def slot(lag: int, k: int) -> Place:
    """The paper's register of y_n+j, for j = k - lag."""
    return Place(f"slot{k - lag}_", lag)


class Entry(NamedTuple):
    """One state's entry in a named vector."""

    vector: str
    state: int


class Term(NamedTuple):
    """`weight` includes the step size, to the power `order`."""

    weight: float
    of: Entry | tuple[Term, ...]
    order: int = 0


Sum = tuple[Term, ...]


def flattened(terms: Sum, factor: float = 1.0) -> Iterator[tuple[float, Entry, int]]:
    """The weight, the entry and the order of each term that is not zero."""
    for weight, of, order in terms:
        if not isinstance(of, Entry):
            yield from flattened(of, factor * weight)
        elif weight:
            yield factor * weight, of, order


class Clock(NamedTuple):
    """The time at the end of the step."""


class Read(NamedTuple):
    """A place, which holds the states of `back` steps before this step's end."""

    place: Place
    back: int


class Slopes(NamedTuple):
    """Right-hand sides at a vector, `at` so many steps from the step's end."""

    expressions: tuple[sympy.Expr, ...]
    of: str
    at: float


class Jumped(NamedTuple):
    """What a jump makes of a vector, or adds to it."""

    expressions: tuple[sympy.Expr, ...]
    of: str


class Stage(NamedTuple):
    sums: tuple[Sum, ...]


class Solve(NamedTuple):
    """The sums times the inverse of I - γhA, where A·y are the equations' linear terms."""

    sums: tuple[Sum, ...]


Vector = Clock | Read | Slopes | Jumped | Stage | Solve


class Write(Enum):
    """How a value meets what its place holds. A remainder is a small difference, and no state."""

    FRESH = auto()
    """The place is new."""
    REPLACE = auto()
    """What it held is garbage."""
    CLEAR = auto()
    """Likewise, and the remainder is zero."""
    SCALE = auto()
    """What it held is multiplied by `keep` first."""
    ADD = auto()
    TO_REMAINDER = auto()
    FROM_REMAINDER = auto()


class Assignment(NamedTuple):
    """place[state] = keep·place[state] + value."""

    place: Place
    state: int
    value: Sum
    write: Write
    keep: float
    ahead: int = 0
    """For a partial sum, in how many more steps it will be complete."""


class Role(Enum):
    STEP = "step"
    CLEAR = "clear the history"
    JUMP = "jump"
    RESTART = "restart"
    START = "start-up"


@dataclass(frozen=True, eq=False)
class Formula:
    """No assignment reads a place that one in its own group, or in an earlier one, writes."""

    role: Role
    method: str
    step: float
    vectors: Mapping[str, Vector]
    groups: tuple[tuple[Assignment, ...], ...]
    kind: int = 0
    """Which kind of stretch or of jump it serves. Each kind has one block of gates."""
    furthest: int = 0
    """The most that an assignment is `ahead`."""

    @cached_property
    def assignments(self) -> list[Assignment]:
        return [each for group in self.groups for each in group]

    @cached_property
    def places(self) -> set[Place]:
        read = {each.place for each in self.vectors.values() if isinstance(each, Read)}
        return read | {each.place for each in self.assignments}


def rule_for(rules: Mapping[type, _Rule], subject: object) -> _Rule:
    """A reader is a table of rules, and must not pass over what it does not know."""
    if type(subject) not in rules:
        raise NotImplementedError(f"this reader has no rule for {type(subject).__name__}")
    return rules[type(subject)]
