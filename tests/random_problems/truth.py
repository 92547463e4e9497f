"""What a drawn problem's answer is, from NumPy and SciPy alone, with a small step."""

import itertools
import re
from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy import signal, special, stats
from scipy.integrate import solve_ivp

END, TOLERANCE = 2.0, 0.02
LONGEST_STEP, LOOKS = 2e-3, 8000

_NAMES = "sin cos exp log sqrt tanh abs floor ceil where interp real imag"
_FUNCTIONS = {name: getattr(np, name) for name in _NAMES.split()}
_FUNCTIONS |= {"atan": np.arctan, "atan2": np.arctan2, "asin": np.arcsin, "acos": np.arccos}
_FUNCTIONS |= {"min": np.minimum, "max": np.maximum, "signal": signal}
_FUNCTIONS |= {"exprel": special.exprel, "sinc": np.sinc}
_WITHOUT_ZERO_BY_ZERO = {
    r"\((\S+ - 0\.1)\)/\(1 - exp\(-\(\1\)\)\)": r"1/exprel(-(\1))",
    r"sin\((3\*\S+)\)/\(\1\)": r"sinc(\1/3.141592653589793)",
    r"p\*t/\(1 - exp\(-p\*t\)\)": "1/exprel(-p*t)",
}


@cache
def _code(text):
    for pattern, same in _WITHOUT_ZERO_BY_ZERO.items():
        text = re.sub(pattern, same, text)
    return compile(text, "a drawn expression", "eval")


def evaluate(text, names):
    return eval(_code(str(text)), _FUNCTIONS, names)


def values_of(given):
    if isinstance(given, list):
        return np.array(given, dtype=float)
    if "start" in given:
        space = np.geomspace if given.get("scale") == "log" else np.linspace
        return space(given["start"], given["stop"], given["count"])
    (kind, (first, second)), count = next(iter(given.items())), given["count"]
    distribution = {
        "uniform": lambda: stats.uniform(first, second - first),
        "normal": lambda: stats.norm(first, second),
        "lognormal": lambda: stats.lognorm(second, scale=first),
    }[kind]()
    return distribution.ppf((np.arange(count) + 0.5) / count)


def candidates_of(table):
    """The index of each candidate, and by name its values, shaped (piece, candidate)."""
    axes = []
    for name, given in table.items():
        is_input = "pieces" in given
        values = values_of(given["values"] if is_input else given)
        axes += [(name, values)] * (given["pieces"] if is_input else 1)
    positions = np.array(list(itertools.product(*(range(len(v)) for _, v in axes)))).T
    indices, shift, named = 0, 0, {}
    for (name, values), own in zip(axes, positions, strict=True):
        indices, shift = indices + (own << shift), shift + (len(values) - 1).bit_length()
        named.setdefault(name, []).append(values[own])
    return indices, {name: np.array(rows) for name, rows in named.items()}


class Runs:
    """Every candidate's solution. Arrays are shaped (time, candidate).

    `times` has each end of a stretch twice: before its jump or change of piece, and after it.
    """

    def __init__(self, slopes, initial, candidates, data=None, jumps=(), moments=()):
        self.slopes, self.data = slopes, data
        self.indices, self.parameters = candidates_of(candidates)
        self.count = len(self.indices)
        changes = {time: new for times, new in jumps for time in times}
        pieces = max(map(len, self.parameters.values()))
        edges = sorted({*changes, *(round(END * i / pieces, 12) for i in range(pieces + 1))})
        looks = np.union1d(np.linspace(0, END, LOOKS + 1).round(12), moments)

        state = self._stacked(initial.values(), self._names(0.0, 0.0))
        self.initial = state = state.astype(complex if "z" in slopes else float)
        times, within, states = [], [], []
        for start, stop in itertools.pairwise([*edges, END]):
            middle = (start + stop) / 2
            new = {name: name for name in slopes} | changes.get(start, {})
            state = self._stacked(new.values(), self._names(start, middle, state))
            own = np.array([start, *looks[(looks > start) & (looks < stop)], stop])
            states.append(self._solved(own, middle, state) if stop > start else [state] * 2)
            times += list(own)
            within += [middle] * len(own)
            state = states[-1][-1]
        self.times, self._within = np.array(times), np.array(within)
        self.states = np.concatenate(states)

    def _names(self, time, within, state=()):
        names = {"t": time, **dict(zip(self.slopes, state, strict=False))}
        for name, rows in self.parameters.items():
            piece = np.minimum(np.floor(within / END * len(rows) + 1e-9), len(rows) - 1)
            names[name] = rows[piece.astype(int)] if len(rows) > 1 else rows[0]
        if self.data:
            names["data"] = SimpleNamespace(u=np.interp(time, self.data["t"], self.data["u"]))
        return names

    def _stacked(self, texts, names):
        return np.array([evaluate(text, names) + np.zeros(self.count) for text in texts])

    def _solved(self, times, middle, state):
        def slope(time, flat):
            names = self._names(time, middle, flat.reshape(state.shape))
            return self._stacked(self.slopes.values(), names).ravel()

        span = times[[0, -1]]
        options = {"t_eval": times, "max_step": LONGEST_STEP, "rtol": 1e-7, "atol": 1e-8}
        solution = solve_ivp(slope, span, state.ravel(), **options)
        assert solution.success, solution.message
        return solution.y.T.reshape(-1, *state.shape)

    def along(self, text):
        names = self._names(self.times[:, None], self._within, self.states.swapaxes(0, 1))
        return np.real(evaluate(text, names)) + np.zeros((len(self.times), self.count))

    def at(self, text, time, **row):
        """Just before any jump at that time."""
        state = self.states[np.flatnonzero(self.times == time)[0]] if time else self.initial
        names = self._names(time, time, state) | {"data": SimpleNamespace(**row)}
        return np.real(evaluate(text, names)) + np.zeros(self.count)

    def so_far(self, kind, text, time=None):
        """One of the goal's values, as it would be if the run ended at each time."""
        if kind == "reading":
            return self.at(text, time)
        if kind == "sum over data":
            rows = zip(*self.data.values(), strict=True)
            return sum(self.at(text, t, u=u, m=m) for t, u, m in rows)
        values = self.along(text)
        if kind == "integral":
            areas = np.diff(self.times)[:, None] * (values[1:] + values[:-1]) / 2
            return np.vstack([np.zeros(self.count), np.cumsum(areas, axis=0)])
        return np.maximum.accumulate(values) if kind == "peak" else values

    def read(self, values, margin=None):
        """The values at the end, which is where `margin` first passes zero if one is given."""
        values = np.broadcast_to(values, (len(self.times), self.count))
        if margin is None:
            return values[-1]
        lanes = np.arange(self.count)
        after = np.where(margin.max(axis=0) > 0, np.argmax(margin > 0, axis=0), len(margin) - 1)
        before = np.maximum(after - 1, 0)
        low, high = margin[before, lanes], margin[after, lanes]
        is_crossed = (self.times[after] > self.times[before]) & (high > 0)
        share = np.where(is_crossed, low / np.where(is_crossed, low - high, 1), 1)
        return (1 - share) * values[before, lanes] + share * values[after, lanes]


def grazes(margin):
    """Whether it turns back as near to zero as the manual leaves out of the promise."""
    event = np.argmax(margin > 0) if margin.max() > 0 else len(margin)
    near = 1.05 * min(TOLERANCE, -0.01 * margin[:event].min() if event else np.inf) + 1e-4
    early = margin[: np.argmax(margin > near) + 1] if margin.max() > near else margin
    return bool(np.any((early[:-1] > -near) & (np.diff(early) < 0)))
