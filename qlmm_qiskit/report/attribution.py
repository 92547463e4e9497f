"""What a published figure must be traceable to: the version, the gates and the method."""

from collections.abc import Iterable
from fractions import Fraction
from importlib import metadata

from qlmm_qiskit.methods import Multistep
from qlmm_qiskit.methods.runge_kutta import RUNGE_KUTTA, runge_kutta
from qlmm_qiskit.methods.stormer import Stormer
from qlmm_qiskit.oracle import Design, Oracle


def version() -> str:
    return metadata.version("qlmm-qiskit")


def coefficients(values: Iterable[Fraction]) -> str:
    """As fractions where those are short, and else with all of a double's digits."""
    return ", ".join(str(v) if v.denominator <= 1024 else repr(float(v)) for v in values)


def order_of(design: Design) -> int:
    """The least among the states' methods. Linear terms that are implicit limit it."""
    if not design.multistep:
        return runge_kutta(design.startup).order
    limits = [2 if each.k > 2 else 1 for each in design.methods if design.implicit]
    return min([*limits, *(each.order for each in design.methods)])


def method_of(oracle: Oracle) -> str:
    """Each method with its order and coefficients, in plain ASCII but for the states' names."""
    design, states = oracle.design, oracle.problem.model.states
    tableau = runge_kutta(design.startup)
    rows = ", ".join(f"[{coefficients(row)}]" for row in tableau.a[1:])
    name = design.startup if design.startup in RUNGE_KUTTA else "tableau"
    one_step = f"{name} of order {tableau.order}, a = [{rows}], b = [{coefficients(tableau.b)}]"
    if not design.multistep:
        return f"Runge-Kutta method {one_step}"
    users: dict[Multistep, list[str]] = {}
    for state, method in zip(states, design.methods, strict=True):
        users.setdefault(method, []).append(state.name)
    parts = [
        f"{method.k}-step {'Stormer' if isinstance(method, Stormer) else 'linear multistep'} "
        f"method of order {method.order}{(' for ' + ', '.join(names)) * (len(users) > 1)}, "
        f"alpha = [{coefficients(method.alpha)}], beta = [{coefficients(method.beta)}]"
        for method, names in users.items()
    ]
    if design.implicit:
        parts.append(
            f"linear terms implicit with weight {design.implicit:g}, at order {order_of(design)}"
        )
    return "; ".join([*parts, f"started by {one_step}"])
