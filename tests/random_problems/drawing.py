"""A seed, to a small problem and what its answer is."""

import numpy as np

from tests.random_problems.forms import (
    DESIGNS,
    PLAIN,
    RUN_VALUES,
)
from tests.random_problems.systems import MOMENTS, System
from tests.random_problems.truth import END, TOLERANCE, evaluate, grazes

ALPHAS = [[-0.5, -0.5, 0], [-0.5, 0, -0.5], [-0.25, -0.25, -0.5]]
COMBINATIONS = ["{} + {}", "{} - {}/2", "{}*cos({})", "max({}, {})", "abs({}) - {}"]


class Draw(System):
    """`document` is the problem. For the candidates at `indices`, `objective` is the truth, and
    `margin` is the least of the conditions', or NaN if the event grazes."""

    def __init__(self, seed):
        super().__init__(seed)
        self.indices = self.runs.indices
        self.document = {
            "equations": [f"{name}' = {slope}" for name, slope in self.slopes.items()],
            "time": [0, END],
            "initial": self.initial,
            "data": self.data,
            "jumps": [when | new for when, _, new in self.jumps] or None,
            "candidates": self.candidates,
            "goal": self._goal(),
            "design": self._design(),
        }

    def _value(self, kind):
        """One of the goal's values: its text, and what it is so far."""
        state = self.readable[-1] if self.chance.random() < 0.7 else "x"
        inner = f"{state} + {self._weighted(self.chance.choice(PLAIN))}"
        if kind == "reading":
            name, time = (
                self.chance.choice(["x", *self.slopes.keys() & "y"]),
                self.chance.choice(MOMENTS),
            )
            return f"{name}({time})", self.runs.so_far(kind, name, time)
        if kind == "sum over data":
            inner = f"({state} - data.m)**2/4"
        elif self.in_goal:
            inner = f"{state} + {self._weighted(self.in_goal.pop())}"
        function = {"end": "", "sum over data": "sum"}.get(kind, kind)
        return f"{function}({inner})", self.runs.so_far(kind, inner)

    def _expression(self, kinds):
        text, values = self._value(kinds[0])
        for kind in kinds[1:]:
            other, others = self._value(kind)
            form = self.chance.choice(COMBINATIONS)
            text = f"({form.format(text, other)})"
            values = evaluate(form.format("a", "b"), {"a": values, "b": others})
        return text, values

    def _condition(self, text, telling):
        level = round(float(np.quantile(telling, self.chance.uniform(0.2, 0.6))), 3)
        return f"{text} > {level}", level

    def _goal(self):
        chance, forms, runs = self.chance, self.forms, self.runs
        kinds = [kind for kind in RUN_VALUES if kind in forms]
        if any("/0.015" in term for term in self.in_goal):
            self.in_goal.sort(key=lambda term: "/0.015" in term)
            kinds.insert(0, "peak")
        kinds += ["end"] * max(len(self.in_goal), not kinds or chance.random() < 0.3)
        last = [kinds.pop()] if len(kinds) > 1 and "at_end" in forms else ["end"]
        text, objective = self._expression(kinds)
        goal = {chance.choice(["minimize", "maximize"]): text, "tolerance": TOLERANCE}
        margins, event = [np.full(runs.count, np.inf)], None
        if "until" in forms:
            text, values = self._value("end")
            goal["until"], level = self._condition(text, (values.max(axis=0) + values[0]) / 2)
            event = values - level
            grazing = [grazes(each) for each in event.T]
            margins.append(np.where(grazing, np.nan, event.max(axis=0)))
        watched = [self._value("end")] if "always" in forms else []
        if "early violation" in forms:
            text = f"2*x + {chance.choice(['30*t', '30*abs(t - 0.01)', 'min(60*t, 9)'])}"
            watched.append((text, runs.along(text)))
        for text, values in watched:
            least = runs.read(np.minimum.accumulate(values), event)
            condition, level = self._condition(text, least)
            goal.setdefault("always", []).append(condition)
            margins.append(least - level)
        if "at_end" in forms:
            text, values = self._expression(last)
            condition, level = self._condition(text, runs.read(values, event))
            goal["at_end"] = [condition]
            margins.append(runs.read(values, event) - level)
        self.objective, self.margin = runs.read(objective, event), np.min(margins, axis=0)
        return goal

    def _design(self):
        design = {}
        if self.forms.isdisjoint({"free method", "stiff"}):
            design = {"k": 3, "alpha": self.chance.choice(ALPHAS)}
        for form in sorted(self.forms & DESIGNS.keys()):
            design |= DESIGNS[form]
        return design or None
