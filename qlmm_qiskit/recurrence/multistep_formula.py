"""The step of a linear multistep method: the paper's U_n."""

from qlmm_qiskit.methods.implicit import linear_weights
from qlmm_qiskit.methods.stormer import Stormer
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.recurrence.formulas import (
    Assignment,
    Clock,
    Entry,
    Formula,
    Read,
    Role,
    Slopes,
    Solve,
    Term,
    Vector,
    Write,
    slot,
)
from qlmm_qiskit.recurrence.linear_terms import explicit_slopes, velocity_of
from qlmm_qiskit.recurrence.scheme import Scheme


def multistep_formula(model: Model, scheme: Scheme, step: float, kind: int) -> Formula:
    """y_n = -α0·y_n-k - Σ α_j y_n-k+j + h Σ β_j f_n-k+j, written over the oldest value."""
    k, slopes = scheme.k, explicit_slopes(model, scheme.implicit)
    vectors: dict[str, Vector] = {"t": Clock()}
    for lag in range(k - 1, 0, -1):
        vectors[f"y{lag}"] = Read(slot(lag, k), lag)
        vectors[f"f{lag}"] = Slopes(slopes, f"y{lag}", -lag)

    assignments, pushes = [], []
    for state, method in enumerate(scheme.methods):
        driver, size, order = state, step, 1
        if isinstance(method, Stormer):
            factor, driver = velocity_of(model, state) or (0.0, state)
            size, order = factor * step**2, 2
        terms, push, linear = [], [], linear_weights(method, scheme.implicit)
        for lag in range(method.k, 0, -1):
            value, beta = Entry(f"y{lag}", state), float(method.beta[-lag])
            slope = Term(size * beta, Entry(f"f{lag}", driver), order)
            if lag < method.k:
                terms.append(Term(-float(method.alpha[-lag]), value))
            if scheme.implicit and lag < method.k:
                # h·M·A is (M - I)/γ, so the stiff terms are never formed.
                share = linear[-lag] / scheme.implicit
                terms.append(Term(-share, value))
                push += [Term(share, value), slope]
            elif beta:
                terms.append(slope)
        terms += [Term(1.0, Entry("solved", state))] * bool(scheme.implicit)
        keep = -float(method.alpha[0])
        assignments.append(Assignment(slot(method.k, k), state, tuple(terms), Write.SCALE, keep))
        pushes.append(tuple(push))
    if scheme.implicit:
        vectors["solved"] = Solve(tuple(pushes))
    # The deeper states go first, since they read the others' oldest value.
    groups = (tuple(each for each in assignments if each.place.lag == lag) for lag in (k, k - 1))
    name = f"{'linearly implicit ' * bool(scheme.implicit)}{k}-step method"
    return Formula(Role.STEP, name, step, vectors, tuple(groups), kind)
