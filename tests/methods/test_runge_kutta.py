import math

import pytest

from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.methods.runge_kutta import runge_kutta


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
    method = runge_kutta(name)
    fitted = math.log2(final_error(method, 100) / final_error(method, 200))
    assert fitted == pytest.approx(method.order, abs=0.1)


def test_butchers_six_stages_have_order_five():
    rows = "1/4; 1/8 1/8; 0 -1/2 1; 3/16 0 0 9/16; -3/7 2/7 12/7 -12/7 8/7"
    assert runge_kutta(f"{rows}; 7/90 0 32/90 12/90 32/90 7/90").order == 5
