"""The paper's programme with α and β as continuous variables, for floats and k = 2 or 3.

They enter it only through the order conditions, stability and the truncation error, and every cost
falls with N. So they are solved for together with N, and the formats follow as for any method.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.design.programme.solver import empty_model
from qlmm_qiskit.methods import Multistep

# How far inside the unit circle the parasitic roots stay, so that rounding α cannot push them out.
_MARGIN = 1e-3
_MOST_EIGENVALUES = 4
_PLACES = 4


def best_coefficients(
    k: int, oldest: Fraction, eigenvalues: NDArray[np.complex128], steps_at_one: float
) -> Multistep | None:
    """The method that needs the fewest steps, rounded to four places and checked exactly.

    `eigenvalues` are times the whole span, and a method whose error constant over a unit of time
    is 1 would need `steps_at_one` steps.
    """
    model, unit = empty_model(presolve=True), max(steps_at_one, np.abs(eigenvalues).max(initial=1))
    alpha = [float(oldest), *(model.addVar(lb=-3, ub=3) for _ in range(k - 1)), 1.0]
    beta = [0.0, *(model.addVar(lb=-6, ub=6) for _ in range(k - 1)), 0.0]
    step = model.addVar(lb=1e-3, ub=8)
    """In units of the span over `unit`."""

    def taylor(q: int) -> Any:
        slopes = sum(b * q * j ** (q - 1) for j, b in enumerate(beta)) if q else 0
        return (sum(a * i**q for i, a in enumerate(alpha)) - slopes) / math.factorial(q)

    for q in range(k):
        model.addCons(taylor(q) == 0)
    if k == 3:
        # Jury's test on ρ(r)/(r - 1) = r² + (1 + α_2)·r - α_0.
        for sign in (1, -1):
            model.addCons(sign * (1 + alpha[2]) <= 1 - alpha[0] - _MARGIN)
    for sign in (1, -1):
        model.addCons(sign * taylor(k) * (step * steps_at_one / unit) ** (k - 1) <= sum(beta))
    for z in _telling(eigenvalues) / unit:
        real = [a - z.real * step * b for a, b in zip(alpha, beta, strict=True)]
        _schur_cohn(model, real, [-z.imag * step * b for b in beta])

    model.setObjective(step, "maximize")
    model.optimize()
    if not model.getNSols():
        return None
    middle = [Fraction(f"{model.getVal(each):.{_PLACES}f}") for each in alpha[1:-2]]
    method = Multistep.from_alpha([oldest, *middle, -1 - oldest - sum(middle)])
    return method if method.zero_stable else None


def _telling(eigenvalues: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The largest, and a spread of directions; all of them are checked afterwards."""
    places = np.linspace(0, len(eigenvalues) - 1, _MOST_EIGENVALUES - 1).round().astype(int)
    return (
        eigenvalues[np.unique([*places, np.abs(eigenvalues).argmax()])]
        if len(eigenvalues)
        else eigenvalues
    )


def _schur_cohn(model: Any, real: list[Any], imaginary: list[Any]) -> None:
    """No root of this monic polynomial, lowest power first, lies outside the unit circle."""

    def named(value: Any) -> Any:
        variable = model.addVar(lb=-4, ub=4)
        model.addCons(variable == value)
        return variable

    while len(real) > 1:
        (a, *_, lead), b = real, imaginary[0]
        pairs = list(zip(real, imaginary, strict=True))
        mirrored = pairs[-2::-1]
        real = [
            named(lead * x - a * u - b * v)
            for (x, _), (u, v) in zip(pairs[1:], mirrored, strict=True)
        ]
        imaginary = [
            named(lead * y - b * u + a * v)
            for (_, y), (u, v) in zip(pairs[1:], mirrored, strict=True)
        ]
        model.addCons(real[-1] >= 0)
