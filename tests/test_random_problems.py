"""Random small equations and goals: the oracle's own flags must keep the tolerance promise.

The truth here comes straight from SciPy, and shares no code with the package's reference.
"""

import math
import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit import Problem, compile_oracle
from tests.oracles import marked

TOLERANCE = 0.02
END = 2.0
# Each is text for the problem and the same in NumPy; all are bounded or grow slowly.
TERMS = [
    ("{u}", lambda u, v, p, t: u),
    ("p*{u}", lambda u, v, p, t: p * u),
    ("{u}*{v}/3", lambda u, v, p, t: u * v / 3),
    ("sin(2*{u} + p)", lambda u, v, p, t: np.sin(2 * u + p)),
    ("cos(p*t)", lambda u, v, p, t: np.cos(p * t)),
    ("{u}/(1 + {v}^2)", lambda u, v, p, t: u / (1 + v**2)),
    ("sqrt(p^2 + {u}^2)", lambda u, v, p, t: np.sqrt(p**2 + u**2)),
    ("exp(-{u}^2)", lambda u, v, p, t: np.exp(-(u**2))),
    ("log(2 + {u}^2)", lambda u, v, p, t: np.log(2 + u**2)),
    ("tanh({u} - {v}*p)", lambda u, v, p, t: np.tanh(u - v * p)),
    ("abs({u} - 0.3)", lambda u, v, p, t: np.abs(u - 0.3)),
    ("max({u}, p/2, {v})", lambda u, v, p, t: np.maximum(np.maximum(u, p / 2), v)),
    ("min(t, 1)*{u}", lambda u, v, p, t: np.minimum(t, 1) * u),
    ("where({u} > 0.2, {u} - 0.2, 0)*p", lambda u, v, p, t: np.where(u > 0.2, u - 0.2, 0) * p),
    ("t/(2 + p^2)", lambda u, v, p, t: t / (2 + p**2)),
]


def random_sum(chance, names, count):
    picks = [
        (
            round(chance.uniform(-1, 1), 2),
            *chance.choice(TERMS),
            chance.choices(range(len(names)), k=2),
        )
        for _ in range(count)
    ]
    text = " + ".join(
        f"({w})*{form.format(u=names[u], v=names[v])}" for w, form, _, (u, v) in picks
    )
    return text, lambda t, y, p: sum(w * term(y[u], y[v], p, t) for w, _, term, (u, v) in picks)


class RandomProblem:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.names = ["x", "y"][: chance.choice([1, 2, 2])]
        self.slopes = [random_sum(chance, self.names, 2) for _ in self.names]
        self.initial = [round(chance.uniform(-1, 1), 2) for _ in self.names]
        count, start = chance.randint(3, 9), round(chance.uniform(-1.5, 0.5), 1)
        self.values = np.linspace(start, start + 1.5, count)
        listed = chance.random() < 0.3
        self.candidates = (
            self.values.tolist()
            if listed
            else {"start": start, "stop": start + 1.5, "count": count}
        )
        self.objective, self.condition = (random_sum(chance, self.names, 2) for _ in range(2))
        self.maximize, self.peak = chance.random() < 0.5, chance.random() < 0.3
        self.kind = chance.choice(["always", "at_end", "until", None])

        self.times = np.linspace(0, END, 4001)
        self.runs = [self.solve(p) for p in self.values]
        readings = np.array([self.read(self.condition, index) for index in range(count)])
        telling = {
            "always": readings.min(axis=1),
            "until": readings.max(axis=1) / 2 + readings[:, 0] / 2,
        }
        self.level = round(float(np.median(telling.get(self.kind, readings[:, -1]))), 3)

    def solve(self, p):
        def slope(t, y):
            return [f(t, y, p) - 0.5 * y[d] for d, (_, f) in enumerate(self.slopes)]

        start = [self.initial[0] + p / 4, *self.initial[1:]]
        return solve_ivp(slope, (0, END), start, t_eval=self.times, rtol=1e-9, atol=1e-11).y

    def read(self, expression, index):
        return expression[1](self.times, self.runs[index], self.values[index]) + 0 * self.times

    def problem(self):
        objective = f"peak({self.objective[0]})" if self.peak else self.objective[0]
        goal = {"maximize" if self.maximize else "minimize": objective, "tolerance": TOLERANCE}
        if self.kind:
            condition = f"{self.condition[0]} > {self.level}"
            goal[self.kind] = condition if self.kind == "until" else [condition]
        initial = dict(zip(self.names, self.initial, strict=True))
        return Problem(
            equations=[
                f"{n}' = {text} - 0.5*{n}"
                for n, (text, _) in zip(self.names, self.slopes, strict=True)
            ],
            time=[0, END],
            initial=initial | {"x": f"{self.initial[0]} + p/4"},
            candidates={"p": self.candidates},
            goal=goal,
        )

    def truth(self, index, first_step):
        """The objective and the least margin; NaN where the promise binds nothing."""
        margin, end, least = (
            self.read(self.condition, index) - self.level,
            len(self.times),
            math.inf,
        )
        if self.kind == "until":
            least = margin.max()
            if abs(least) <= TOLERANCE:
                return math.nan, math.nan
            if least > TOLERANCE:
                end, clear = int(np.argmax(margin > 0)) + 1, int(np.argmax(margin > TOLERANCE)) + 1
                # It comes within the tolerance and turns back, so which crossing is first is moot.
                rising = np.diff(margin[:clear], prepend=np.inf) > 0
                if np.any((margin[:clear] > -TOLERANCE) & ~rising) and margin[0] < TOLERANCE:
                    return math.nan, math.nan
        elif self.kind:
            least = margin[-1] if self.kind == "at_end" else margin[self.times >= first_step].min()
        values = self.read(self.objective, index)[:end]
        return values.max() if self.peak else values[-1], least


def check_promise(seed, **design):
    case = RandomProblem(seed)
    oracle = compile_oracle(case.problem(), **design)
    values, margins = np.array(
        [case.truth(i, oracle.design.step) for i in range(len(case.values))]
    ).T
    # The truth is read on a fine grid of times, which adds a little error of its own.
    slack, sign, decided = 1.05 * TOLERANCE, -1 if case.maximize else 1, 0
    for threshold in np.nanquantile([*values, 0], [0.2, 0.5, 0.8]):
        size = 1 << oracle.problem.model.grid.bits
        flagged = {index % size for index in marked(oracle.circuit(threshold))}
        gain = sign * (threshold - values)
        must = np.flatnonzero((gain > slack) & (margins > slack))
        may_not = np.flatnonzero(((gain < -slack) & np.isfinite(values)) | (margins < -slack))
        assert set(must) <= flagged <= set(range(len(values))) - set(may_not)
        decided += len(must) + len(may_not)
    return decided


@pytest.mark.parametrize("seed", range(8))
def test_the_oracle_keeps_the_promise(seed):
    assert check_promise(seed, k=2 + seed % 3) > 0


@pytest.mark.parametrize("seed", [8, 9])
def test_floats_keep_it_too(seed):
    assert check_promise(seed, numbers="float", k=3) > 0


@pytest.mark.parametrize("seed", [10, 11, 328])
def test_a_time_register_keeps_it_too(seed):
    assert check_promise(seed, readout="time-register", k=2) > 0
