"""Linearly implicit multistep methods, for y' = A·y + g whose linear part is stiff.

An explicit method (ρ, σ) and a weight γ give, with M the inverse of I - γhA,

    ρ(E) y = h·M·[σ(E) g + τ(E) A y],    τ(r) = σ(r) - γ·ρ'(1)·(r^(k-1) - r^(k-2)).

That is an IMEX method of second order whose implicit part is γρ + τ. The oldest value is still only
scaled by -α0, so the step stays in place.
"""

from fractions import Fraction

import numpy as np

from qlmm_qiskit.methods.multistep import Multistep
from qlmm_qiskit.methods.roots import roots_within


def linear_weights(method: Multistep, weight: float) -> list[float]:
    """τ, oldest first. With two values of history it is σ, and the order is one."""
    weights = [float(each) for each in method.beta]
    if method.k > 2:
        shift = weight * float(sum(method.beta, Fraction(0)))
        weights[-1], weights[-2] = weights[-1] - shift, weights[-2] + shift
    return weights


def damps_stiff_modes(method: Multistep, weight: float) -> bool:
    """Whether it is stable within 80° of the negative axis, and the fastest modes die quickly."""
    rho = np.array([*map(float, method.alpha), 1.0])
    sigma = weight * rho + [*linear_weights(method, weight), 0.0]
    z = -np.geomspace(0.01, 1e4, 60)[:, None] * np.exp(1j * np.radians([0, 40, 80]))
    stable = roots_within([a - z * b for a, b in zip(rho, sigma, strict=True)], 1.0).all()
    return bool(stable and roots_within(list(sigma), 0.8))


def implicit_error(method: Multistep, weight: float) -> float:
    """The size of the implicit part's error constant over a unit of time, at second order."""
    rho = np.array([*map(float, method.alpha), 1.0])
    sigma, places = weight * rho + [*linear_weights(method, weight), 0.0], np.arange(len(rho))
    return max(float(abs(rho @ places**3 / 6 - sigma @ places**2 / 2) / sigma.sum()), 0.05)
