"""A seed, to a grid of 2^24 to 2^40 with a tiny feasible set planted in it, and the truth there."""

import random

import numpy as np
from scipy.integrate import solve_ivp

from tests.random_problems.drawing import ALPHAS
from tests.random_problems.truth import END, TOLERANCE, evaluate, values_of

KINDS = ["readings", "ball", "funnel", "event"]
COUPLINGS = ["{u}", "p*{u}", "{u}*{v}/4", "sin({u} + q)", "abs({u} - 0.3)", "min(t, 1)*{u}"]
TIMES = np.linspace(0, END, 1001)
# Each condition is scaled so that the planted candidate keeps it by this much.
DEPTH = 5 * TOLERANCE
AROUND = 800
# These keep a draw quick. The steps, the widths and the ranges are still the optimiser's.
PINS = {"k": 3, "startup": "rk3", "workspace": "fast", "guard_bits": 1, "cut_bits": 0}


class Planted:
    """It has what `judge` reads of a `Draw`, for candidates around the planted one.

    `share` is how much of the grid the feasible set there takes up, by its linearisation.
    """

    def __init__(self, seed):
        self.chance = chance = random.Random(f"planted {seed}")
        self.kind = KINDS[seed % len(KINDS)]
        self.names = "pqrs"[: chance.choice([3, 4])]
        candidates = self._candidates()
        self._equations()
        self.planted = np.array([chance.randint(n // 20, n - n // 20) for n in self.counts])

        # Readings change by `slopes` from one end of each axis to the other.
        strides = np.diag(np.maximum(self.counts // 1000, 1))
        here, *beside = self._run(self.planted[:, None] + np.insert(strides, 0, 0, axis=1))[0].T
        slopes = (np.array(beside) - here).T * self.counts / strides.diagonal()
        self.share = 10 ** chance.uniform(-7, -6.1)
        width = (self.share * abs(np.linalg.det(slopes))) ** (1 / len(self.names)) / 2
        self.scale, self.centre = float(f"{DEPTH / width:.3g}"), here.round(9)

        offsets = np.random.default_rng(seed).uniform(-1.6, 1.6, (len(self.names), AROUND))
        moves = np.linalg.solve(slopes, offsets * width) * self.counts[:, None]
        positions = self.planted[:, None] + np.insert(moves.round().astype(int), 0, 0, axis=1)
        positions = np.unique(positions.clip(0, self.counts[:, None] - 1), axis=1)
        bits = [int(count - 1).bit_length() for count in self.counts]
        self.indices = (positions << np.cumsum([0, *bits[:-1]])[:, None]).sum(axis=0)
        self.document = {
            "equations": [f"{name}' = {slope}" for name, slope in self.slopes.items()],
            "time": [0, END],
            "initial": self.initial,
            "candidates": candidates,
            "goal": self._goal(*self._run(positions)),
            "design": PINS | {"alpha": chance.choice(ALPHAS)},
        }

    def _candidates(self):
        chance, table = self.chance, {}
        bits = chance.randint(24, 40)
        for place, name in enumerate(self.names):
            count = 2 ** ((bits + place) // len(self.names))
            count -= chance.choice([0, 0, count // 7]) * (bits > 24)
            start = round(chance.uniform(-1, 0), 2)
            table[name] = {"start": start, "stop": start + 1.5, "count": count}
            if chance.random() < 0.1:
                table[name] |= {"start": 0.3, "stop": 1.5, "scale": "log"}
        self.values = [values_of(each) for each in table.values()]
        self.counts = np.array([len(each) for each in self.values])
        return table

    def _equations(self):
        def coupling(u, v):
            weight = round(self.chance.uniform(0.2, 0.5), 2) * self.chance.choice([-1, 1])
            return f"({weight})*({self.chance.choice(COUPLINGS).format(u=u, v=v)})"

        self.slopes = {"x": f"p - x + {coupling('y', 'x')}", "y": "q - y - x/2"}
        starts = zip("xy", "rs", strict=True)
        self.initial = {state: name if name in self.names else 0.5 for state, name in starts}
        self.read = ["x", "y", "x(0.5)", "y(0.5)"][: len(self.names)]
        if self.kind == "event":
            self.slopes["z"], self.initial["z"] = "1 + x/5", 0
            self.read[2:] = self.names[2:]

    def _run(self, positions):
        """The readings, shaped (reading, candidate), and the states (state, candidate, time)."""
        named = {n: v[at] for n, v, at in zip(self.names, self.values, positions, strict=True)}
        zeros, lanes = np.zeros(positions.shape[1]), np.arange(positions.shape[1])

        def slope(time, flat):
            states = zip(self.slopes, flat.reshape(len(self.slopes), -1), strict=True)
            names = named | dict(states) | {"t": time}
            return np.concatenate([evaluate(each, names) + zeros for each in self.slopes.values()])

        start = np.concatenate([evaluate(each, named) + zeros for each in self.initial.values()])
        options = {"t_eval": TIMES, "max_step": 0.01, "rtol": 1e-9, "atol": 1e-11}
        paths = solve_ivp(slope, (0, END), start, **options).y.reshape(-1, len(lanes), len(TIMES))
        last = paths[:, :, -1]
        if self.kind == "event":
            after = np.argmax(paths[2] >= 1, axis=1)
            assert after.all()
            low, high = paths[:, lanes, after - 1], paths[:, lanes, after]
            last = low + (1 - low[2]) / (high[2] - low[2]) * (high - low)
        early = paths[:, :, np.searchsorted(TIMES, 0.5)]
        known = named | {"x": last[0], "y": last[1], "x(0.5)": early[0], "y(0.5)": early[1]}
        return np.array([known[each] for each in self.read]), paths

    def _goal(self, readings, paths):
        scale, misses = self.scale, self.scale * (readings - self.centre[:, None])
        texts = [f"{scale}*({a} - ({b}))" for a, b in zip(self.read, self.centre, strict=True)]
        goal = {self.chance.choice(["minimize", "maximize"]): f"{scale}*(x + y/2)"}
        goal |= {"at_end": [f"abs({each}) <= {DEPTH}" for each in texts], "tolerance": TOLERANCE}
        self.objective, margins = scale * (readings[0] + readings[1] / 2), DEPTH - abs(misses)
        if self.kind == "ball":
            squares = " + ".join(f"({each})**2" for each in texts)
            goal["at_end"] = [f"({squares})/{DEPTH} <= {DEPTH}"]
            margins = DEPTH - (misses**2).sum(axis=0, keepdims=True) / DEPTH
        elif self.kind == "funnel":
            goal["always"] = [f"{goal['at_end'].pop(0)} + {4 * scale}*({END} - t)"]
            room = DEPTH + 4 * scale * (END - TIMES) - scale * abs(paths[0] - self.centre[0])
            margins[0] = room.min(axis=1)
        elif self.kind == "event":
            goal["until"] = "z >= 1"
        self.margin = margins.min(axis=0)
        return goal
