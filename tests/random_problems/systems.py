"""A seed, to small equations over a grid, and their solutions."""

import random

import numpy as np

from tests.random_problems.forms import (
    CONTINUOUS,
    GRID_SIZES,
    PLAIN,
    SWITCHING,
    forms_of,
)
from tests.random_problems.truth import END, Runs, values_of

MOMENTS = [0.0, 0.03, 0.25, 0.4, 0.5, 0.77, 1.0, 1.31, 1.5, 1.98, END]


class System:
    """`in_goal` holds the drawn terms that are left for the goal."""

    def __init__(self, seed):
        self.chance, self.forms = random.Random(seed), forms_of(seed)
        self.in_goal = []
        self.candidates = self._candidates()
        self._equations()
        self.data, self.jumps = self._data(), self._jumps()
        if "narrow on a state" in self.forms:
            self._narrow_on_a_state()
        self.runs = self._runs()

    def _number(self, low, high):
        return round(self.chance.uniform(low, high), 2)

    def _weighted(self, term):
        u, v = self.chance.choices(self.readable, k=2)
        weight = self._number(0.3, 1) * self.chance.choice([-1, 1])
        return f"({weight})*({term.format(u=u, v=v)})"

    def _candidates(self):
        chance, forms = self.chance, self.forms
        others = {}
        if "list and range" in forms:
            others["q"] = {"start": -0.5, "stop": 0.5, "count": 4}
            if "list" not in forms:
                others["q"] = [0.4, -0.5, 0.1, -0.2]
        share = 4 if others else 1
        low, high = next((GRID_SIZES[form] for form in forms & GRID_SIZES.keys()), (12, 36))
        count = chance.randint(-(-low // share), high // share)
        if "pieces" in forms:
            values = chance.choice([[-1, 1], [1, -1], [0, 1, -0.5]])
            others["push"] = {"values": values, "pieces": chance.randint(2, 7 - len(values))}
            count = chance.randint(2, 3)
        start = self._number(-1.5, 0.2)
        p = {"start": start, "stop": start + 1.5, "count": count}
        if "list" in forms:
            p = chance.sample(values_of(p).round(4).tolist(), count)
        elif "log grid" in forms:
            p |= {"start": chance.choice([0.01, 0.1, 0.3]), "stop": 1.5, "scale": "log"}
        elif "distribution" in forms:
            kinds = {"uniform": [start, start + 1.5], "normal": [0.2, 0.4], "lognormal": [0.5, 0.4]}
            p = dict([chance.choice(list(kinds.items())), ("count", count)])
        table = [("p", p), *others.items()]
        return dict(chance.sample(table, len(table)))

    def _equations(self):
        chance, forms = self.chance, self.forms
        self.readable = ["x"]
        if "complex state" in forms:
            self.readable += ["real(z)", "imag(z)", "abs(z)"]
        if "stiff" in forms or "narrow on a state" in forms or chance.random() < 0.3:
            self.readable.append("y")
        self.slopes = {
            name: f"-0.5*{name} + {self._weighted(chance.choice(PLAIN))}"
            for name in ("x", "y")
            if name in self.readable
        }
        self.initial = {name: self._number(-1, 1) for name in self.slopes}
        self.initial["x"] = chance.choice([f"{self.initial['x']} + p/4", "p/2"])
        if "stiff" in forms:
            rate = chance.choice(["300", "150*(2 + p**2)"])
            self.slopes["y"] = f"{rate}*(x - y) + {self._weighted(chance.choice(PLAIN))}"
        if "complex state" in forms:
            drive = chance.choice(["x/2", "exp(1j*t)/2", "0.4j*x*z"])
            self.slopes["z"] = f"-(0.3 + 1j*(1 + p))*z + {drive}"
            self.initial["z"] = chance.choice([1, "0.6 - 0.5j"])
        terms = [f"{name}*{{u}}/2 + {name}" for name in sorted(self.candidates.keys() - {"p"})]
        for form in sorted(forms & {*CONTINUOUS, *SWITCHING}):
            options = (CONTINUOUS | SWITCHING)[form]
            if form in SWITCHING and ("y" not in self.slopes or "stiff" in forms):
                options = [term for term in options if "(x" not in term and "*x" not in term]
            term = chance.choice(options)
            is_readable = form in CONTINUOUS and form != "data as an input"
            (self.in_goal if is_readable and chance.random() < 0.3 else terms).append(term)
        if "narrow on a parameter" in forms:
            values = np.sort(values_of(self.candidates["p"]))
            at, width = float(chance.choice(values)), float(np.diff(values).min() / 3)
            shapes = ["where(abs(p - {!r}) < {!r}, 2, 0)", "2*exp(-((p - {!r})/{!r})**2)"]
            term = chance.choice(shapes).format(at, width).replace("- -", "+ ")
            (self.in_goal if chance.random() < 0.3 else terms).append(term)
        for term in terms:
            on_x = "(x" in term or "*x" in term
            self.slopes["y" if on_x else "x"] += f" + {self._weighted(term)}"

    def _data(self):
        if self.forms.isdisjoint({"data as an input", "sum over data"}):
            return None
        times = sorted({0.0, END, *self.chance.sample(MOMENTS, 3)})
        return {"t": times} | {name: [self._number(-1, 1) for _ in times] for name in "um"}

    def _jumps(self):
        if "jumps" not in self.forms:
            return []
        period = self.chance.choice([0.5, 0.7])
        allowed = MOMENTS[:-1] if "until" in self.forms else MOMENTS
        times = sorted(self.chance.sample(allowed, self.chance.randint(1, 3)))
        when, times = self.chance.choice(
            [({"at": times}, times), ({"every": period}, np.arange(0, END, period).round(9))]
        )
        values = ["x + p/2", "x/2", "0.3 - x", "sin(x + t)"] + ["x + push/2"] * 4 * (
            "pieces" in self.forms
        )
        new = {"x": self.chance.choice(values)}
        if "y" in self.slopes and self.chance.random() < 0.5:
            new["y"] = "x - y/2"
        return [(when, times, new)]

    def _runs(self):
        jumps = [(times, new) for _, times, new in self.jumps]
        return Runs(self.slopes, self.initial, self.candidates, self.data, jumps, MOMENTS)

    def _narrow_on_a_state(self):
        """At a level that many candidates pass, or only a few."""
        path = self._runs().along("x")
        level = round(float(np.quantile(path, self.chance.choice([0.002, 0.5, 0.99]))), 3)
        bump = f"exp(-((x - ({level}))/0.015)**2)"
        place = self.chance.choice(["bump", "window", "goal"])
        if place == "goal":
            self.in_goal.append(bump)
        elif place == "window" and "stiff" not in self.forms:
            self.slopes["y"] += f" + where(abs(x - ({level})) < 0.015, 3, 0)"
        else:
            self.slopes["y"] += f" + 5*{bump}"
