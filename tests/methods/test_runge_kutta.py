import math

import pytest

from qlmm_qiskit.methods import RUNGE_KUTTA


def final_error(method, steps):
    """On y' = -2 t y², whose solution is 1/(1 + t²)."""
    y, h = 0.8, 1 / steps
    for n in range(steps):
        slopes = []
        for row, c in zip(method.a, method.c, strict=True):
            stage = y + h * sum(a * slope for a, slope in zip(row, slopes, strict=True))
            slopes.append(-2 * (0.5 + (n + c) * h) * stage**2)
        y += h * sum(b * slope for b, slope in zip(method.b, slopes, strict=True))
    return abs(y - 1 / (1 + 1.5**2))


@pytest.mark.parametrize("name", RUNGE_KUTTA)
def test_converges_at_its_order(name):
    method = RUNGE_KUTTA[name]
    fitted = math.log2(final_error(method, 100) / final_error(method, 200))
    assert fitted == pytest.approx(method.order, abs=0.1)
