"""A pass after which a multistep step evaluates f once, however long its history is.

The usual step gathers a new value from k - 1 old ones, and works out the slope at each. Here the
newest value and its slope are added straight into the k - 1 values that will need them. So the
history holds the last two values and k - 2 partial sums.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache
from itertools import groupby

from qlmm_qiskit.recurrence.formulas import (
    Assignment,
    Clock,
    Entry,
    Formula,
    Read,
    Role,
    Slopes,
    Term,
    Vector,
    Write,
    flattened,
    slot,
)
from qlmm_qiskit.recurrence.scheme import Scheme
from qlmm_qiskit.recurrence.updates import Recurrence, Update


def allows_partial_sums(scheme: Scheme) -> bool:
    return scheme.k > 2 and not (scheme.implicit or scheme.overshoots)


@lru_cache(maxsize=64)
def with_partial_sums(recurrence: Recurrence) -> Recurrence:
    assert allows_partial_sums(recurrence.scheme)
    scattered = cache(lambda formula: _scattered(formula, recurrence.scheme.k))
    updates: list[Update] = []
    for update in recurrence.updates:
        gathers = update.role is Role.STEP and not update.formula.furthest
        updates += _ramped(update, scattered(update.formula)) if gathers else [update]
    return replace(recurrence, updates=tuple(updates))


def _scattered(formula: Formula, k: int) -> Formula:
    """What is read from `lag` steps back is added `lag` - 1 steps ahead."""
    vectors: dict[str, Vector] = {}
    lags, newest = dict[str, int](), dict[type, str]()
    for name, vector in formula.vectors.items():
        if isinstance(vector, Read | Slopes):
            lags[name] = vector.back if isinstance(vector, Read) else lags[vector.of]
            if lags[name] == 1:
                vectors |= {name: vector, "t": Clock()}
                newest[type(vector)] = name

    shares = []
    for whole in sorted(formula.assignments, key=lambda each: each.state):
        depth, terms = whole.place.lag, [*flattened(whole.value)][::-1]
        for ahead in range(depth - 1):
            share = tuple(
                Term(weight, Entry(newest[type(formula.vectors[name])], state), order)
                for weight, (name, state), order in terms
                if lags[name] == ahead + 1
            )
            write, keep = (whole.write, whole.keep) if ahead == depth - 2 else (Write.ADD, 1.0)
            place = slot(depth - ahead, k)
            shares.append(Assignment(place, whole.state, share, write, keep, ahead))
    method = f"{formula.method} on partial sums"
    return replace(formula, method=method, vectors=vectors, groups=(tuple(shares),), furthest=k - 2)


def _ramped(update: Update, formula: Formula) -> Iterator[Update]:
    """It starts k - 2 steps early, and adds only to the values that the update was to make."""
    first, end = update.first, update.numbers.stop

    def reach(number: int) -> range:
        return range(max(first - number, 0), min(end - number, formula.furthest + 1))

    for window, group in groupby(range(first - formula.furthest, end), reach):
        numbers = list(group)
        # A step before the first that is due sees the history as it would then have been.
        yield Update(formula, numbers[0], len(numbers), window.start, window)
