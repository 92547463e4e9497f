import os
import subprocess
import sys

import pytest

from qlmm_qiskit.backends.estimate import physical_estimate
from qlmm_qiskit.errors import InputError


@pytest.mark.parametrize("toffoli", [10**6, 10**12, 10**15, 10**18])
def test_the_estimate_agrees_with_the_surface_code_formulas(toffoli):
    estimate = physical_estimate(500, toffoli)
    distance, cycles = estimate.code_distance, 3 * toffoli

    def failure(distance):
        return estimate.logical_qubits * cycles * 0.03 * 0.1 ** ((distance + 1) / 2)

    assert failure(distance) <= 0.01 / 2 < failure(distance - 2)
    assert estimate.seconds == pytest.approx(cycles * distance * 400e-9, rel=0.01)
    assert estimate.physical_qubits > 2 * distance**2 * estimate.logical_qubits
    assert "error rate 0.001" in estimate.assumptions[0]


def test_rotations_cost_more_than_toffolis_and_nothing_costs_little():
    assert physical_estimate(50, 0, 10**6).seconds > 3 * physical_estimate(50, 10**6).seconds
    assert physical_estimate(1, 0).seconds < 1e-3


@pytest.mark.parametrize(
    "change",
    [{"qubits": 0}, {"toffoli": -1}, {"toffoli": 10**40}, {"error_budget": 1}, {"hardware": "x"}],
)
def test_impossible_estimates_are_refused(change):
    with pytest.raises(InputError):
        physical_estimate(**{"qubits": 10, "toffoli": 10} | change)


def test_without_the_extra_the_install_command_is_given_and_telemetry_is_already_off():
    script = """
import os, sys
sys.modules["qdk"] = None
from qlmm_qiskit.backends.estimate import physical_estimate
try:
    physical_estimate(1, 1)
except ValueError as error:
    print(os.environ["QDK_PYTHON_TELEMETRY"], error)
"""
    unset = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    said = subprocess.check_output([sys.executable, "-c", script], env=unset, text=True)
    assert said.startswith("none ")
    assert 'pip install ".[estimate]"' in said
    assert 'pip install "qdk"' in said
