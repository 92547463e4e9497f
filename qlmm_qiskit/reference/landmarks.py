"""The times at which a solver must stop, lest it step over a switch or a short pulse in t."""

import itertools
from functools import lru_cache

import numpy as np
import sympy

from qlmm_qiskit.problem.model import TIME, Model, Where
from qlmm_qiskit.reference.brackets import first_true, humps, summits
from qlmm_qiskit.reference.outcome import signals
from qlmm_qiskit.reference.refusals import TooRough
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.instructions import Floats, Integers

_SAMPLES = 2**14
# A solver's stages are close enough to notice a smooth pulse wider than this many samples.
_NARROW = 32
# With more landmarks than this, a forcing is so busy that no solver could overlook it.
_MOST = 2000


@lru_cache(maxsize=16)
def _symbols_within(roots: tuple[sympy.Expr, ...]) -> dict[sympy.Expr, frozenset[sympy.Symbol]]:
    """Every subexpression and its symbols. SymPy's own walks revisit what is shared."""
    found: dict[sympy.Expr, frozenset[sympy.Symbol]] = {}

    def visit(node: sympy.Expr) -> frozenset[sympy.Symbol]:
        if node not in found:
            found[node] = frozenset([node] if node.is_Symbol else ()).union(*map(visit, node.args))
        return found[node]

    for root in roots:
        visit(root)
    return found


def _switches(roots: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
    """The expressions whose sign chooses a branch."""
    found = []
    for node in _symbols_within(roots):
        if node.func in (Where, sympy.Abs, sympy.sign):
            found.append(node.args[0])
        elif node.func in (sympy.Min, sympy.Max):
            found += [a - b for a, b in itertools.combinations(node.args, 2)]
    return tuple(dict.fromkeys(found))


def can_jump(expression: sympy.Expr) -> bool:
    return any(node.func in (Where, sympy.sign) for node in _symbols_within((expression,)))


def switches_on_state(model: Model) -> bool:
    """Whether the equations change branch at times that cannot be known in advance."""
    switches = _switches(tuple(state.derivative for state in model.states))
    states = {state.symbol for state in model.states}
    return any(symbols & states for symbols in _symbols_within(switches).values())


def time_resolution(model: Model) -> float:
    """How far inside a stretch to evaluate f, to be sure of being on that side of a switch."""
    return 16 * float(np.spacing(max(abs(model.start), abs(model.end))))


def landmarks(model: Model, parameters: Floats | None = None) -> Floats:
    """Sorted times inside the span: those of these candidates, or else those that all share.

    Raises `TooRough` if the candidates have too many switches of their own to stop at each.
    """
    roots = (*(state.derivative for state in model.states), *signals(model.goal))
    switches = _switches(roots)
    symbols = [] if parameters is None else [each.symbol for each in model.grid.parameters]
    within = _symbols_within(roots + switches)
    known = {
        node: None for node, held in within.items() if TIME in held and held <= {TIME, *symbols}
    }
    # Sums and products of functions without a pulse have none, bar a difference of two edges.
    forcings = [node for node in known if not (node.is_Symbol or node.is_Mul)]

    found = [np.empty(0)]
    for node in dict.fromkeys([*forcings, *(each for each in switches if each in known)]):
        rows = [row for row, symbol in enumerate(symbols) if symbol in within[node]]
        columns = np.empty((0, 1))
        if parameters is not None and rows:
            columns = np.unique(parameters[rows], axis=1)
        tape = Tape([node], [TIME, *(symbols[row] for row in rows)])
        sampled = _Sampled(model, tape, columns)
        found += [sampled.pulses(1), sampled.pulses(-1)]
        if node in switches:
            found += [sampled.crossings(1), sampled.crossings(-1)]

    gap = 4 * time_resolution(model)
    times = np.sort(np.concatenate(found))
    return times[(np.diff(times, prepend=model.start) > gap) & (times < model.end - gap)]


class _Sampled:
    """A function of time, finely sampled for each column of parameters; `side` is ±1."""

    def __init__(self, model: Model, tape: Tape, columns: Floats) -> None:
        self._tape, self._columns = tape, columns
        self._nodes = np.linspace(model.start, model.end, _SAMPLES + 1)
        self._values = self._at(self._nodes[:, None], np.arange(columns.shape[1]))
        self._values[np.isinf(self._values)] = np.nan

    def pulses(self, side: int) -> Floats:
        """The tops of the narrow humps."""
        values = side * self._values
        node, lane = humps(values)
        flanks = [values[np.clip(node + d, 0, _SAMPLES), lane] for d in (-_NARROW, _NARROW)]
        reach = np.fmax.reduce(values) - np.fmin.reduce(values)
        narrow = values[node, lane] - np.fmax(*flanks) > reach[lane] / 64
        node, lane = node[narrow], lane[narrow]
        if not 0 < len(node) <= _MOST:
            return np.empty(0)
        return summits(lambda t: side * self._at(t, lane), self._nodes, node)[0]

    def crossings(self, side: int) -> Floats:
        """Where it starts or stops having this sign."""
        values = side * self._values
        node, lane = np.nonzero((values[1:] > 0) != (values[:-1] > 0))
        low, high = self._nodes[node], self._nodes[node + 1]
        # It may also cross zero and come back between two samples.
        top, owner = humps(values)
        below = values[top, owner] <= 0
        top, owner = top[below], owner[below]
        if len(self._columns) and len(node) > _MOST:
            raise TooRough
        if len(top) > 10 * _MOST:
            top, owner = top[:0], owner[:0]
        times, heights = summits(lambda t: side * self._at(t, owner), self._nodes, top)
        top, owner, times = top[heights > 0], owner[heights > 0], times[heights > 0]
        low = np.concatenate([low, self._nodes[np.maximum(top - 1, 0)], times])
        high = np.concatenate([high, times, self._nodes[np.minimum(top + 1, _SAMPLES)]])
        lane = np.concatenate([lane, owner, owner])
        before = side * self._at(low, lane) > 0
        return first_true(lambda t: (side * self._at(t, lane) > 0) != before, low, high)

    def _at(self, times: Floats, lanes: Integers) -> Floats:
        return self._tape(times, *self._columns[:, lanes])[0]
