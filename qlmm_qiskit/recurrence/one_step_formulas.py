"""Runge–Kutta steps, which start a history, clear it between stretches and start it again."""

from qlmm_qiskit.methods.runge_kutta import runge_kutta
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.recurrence.formulas import (
    Assignment,
    Clock,
    Entry,
    Formula,
    Place,
    Read,
    Role,
    Slopes,
    Solve,
    Stage,
    Sum,
    Term,
    Vector,
    Write,
)
from qlmm_qiskit.recurrence.linear_terms import explicit_slopes
from qlmm_qiskit.recurrence.scheme import Scheme


def one_step_formula(model: Model, scheme: Scheme, role: Role, step: float, kind: int) -> Formula:
    """A step from the newest value into the oldest place. A restart adds to what is left there."""
    vectors: dict[str, Vector] = {"t": Clock(), "y": Read(Place("before", 1), 1)}
    ends = (_implicit if scheme.implicit else _explicit)(model, scheme, vectors, step)
    adds = role is Role.RESTART and scheme.adds_in_place
    write = Write.FROM_REMAINDER if adds else Write.FRESH
    target = Place("now", max(scheme.k, 2))
    group = tuple(
        Assignment(target, state, (Term(1.0, end),), write, float(adds))
        for state, end in enumerate(ends)
    )
    name = "linearly implicit Euler" if scheme.implicit else scheme.startup
    return Formula(role, name, step, vectors, (group,), kind)


def clearing_formula(model: Model, scheme: Scheme, step: float, kind: int) -> Formula:
    """Take off the oldest value what a step backwards predicts for it, which leaves no garbage.

    Where that step would be unstable, or nothing can be taken off, the value is set aside.
    """
    states = range(len(model.states))
    if scheme.implicit or not scheme.adds_in_place:
        cleared = (Assignment(Place("now", scheme.k), d, (), Write.CLEAR, 0.0) for d in states)
        return Formula(Role.CLEAR, "set aside", step, {}, (tuple(cleared),), kind)
    vectors: dict[str, Vector] = {"t": Clock(), "y": Read(Place("now", scheme.k - 1), 0)}
    group = tuple(
        Assignment(Place("before", scheme.k), state, (Term(-1.0, end),), Write.TO_REMAINDER, 1.0)
        for state, end in enumerate(_explicit(model, scheme, vectors, -step))
    )
    return Formula(Role.CLEAR, f"{scheme.startup} backwards", step, vectors, (group,), kind)


def _explicit(model: Model, scheme: Scheme, vectors: dict[str, Vector], step: float) -> list[Sum]:
    """Adds the stages to `vectors`, and gives the end of the step."""
    tableau, slopes = runge_kutta(scheme.startup), explicit_slopes(model, 0.0)

    def advanced(weights: list[float]) -> list[Sum]:
        def change(state: int) -> Sum:
            return tuple(Term(step * w, Entry(f"k{j}", state), 1) for j, w in enumerate(weights, 1))

        return [(Term(1.0, Entry("y", d)), Term(1.0, change(d))) for d in range(len(slopes))]

    for stage, (row, fraction) in enumerate(zip(tableau.a, tableau.c, strict=True), 1):
        vectors[f"s{stage}"] = Stage(tuple(advanced([*map(float, row)])))
        at = float(fraction) - 1 if step > 0 else -float(fraction)
        vectors[f"k{stage}"] = Slopes(slopes, f"s{stage}", at)
    return advanced([*map(float, tableau.b)])


def _implicit(model: Model, scheme: Scheme, vectors: dict[str, Vector], step: float) -> list[Sum]:
    """y + h·M·f, where M is the inverse of I - γhA, and so h·M·A is (M - I)/γ."""
    share, states = 1 / scheme.implicit, range(len(model.states))
    vectors["k1"] = Slopes(explicit_slopes(model, scheme.implicit), "y", -1)
    vectors["solved"] = Solve(
        tuple((Term(share, Entry("y", d)), Term(step, Entry("k1", d), 1)) for d in states)
    )
    return [(Term(1 - share, Entry("y", d)), Term(1.0, Entry("solved", d))) for d in states]
