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

    assert failure(distance) <= estimate.error <= 0.01 < failure(distance - 4)
    assert estimate.seconds == pytest.approx(cycles * distance * 350e-9, rel=0.01)
    assert estimate.physical_qubits > (2 * distance**2 - 1) * estimate.logical_qubits
    assert "error rate 0.001" in estimate.assumptions[0]


def test_cultivation_supplies_what_it_can_and_distillation_the_rest():
    supplies = [physical_estimate(500, count).magic_states for count in (10**4, 10**9, 10**15)]
    assert supplies == ["cultivation", "cultivation, then a CCZ factory", "distillation"]


def test_rotations_are_synthesised_within_the_budget():
    few, many = (physical_estimate(200, 0, count) for count in (10**4, 14 * 10**9))
    for estimate, count in (few, 10**4), (many, 14 * 10**9):
        # Kliuchnikov et al., arXiv:2203.10064: 0.53 log2(1/ε) + 4.86 T gates reach the error ε.
        synthesis = count * 2 ** ((4.86 - estimate.t_per_rotation) / 0.53)
        assert synthesis <= estimate.error <= 0.01
    assert few.t_per_rotation < many.t_per_rotation < 32


def test_the_deprecated_estimator_is_not_loaded():
    script = """
import sys
from qlmm_qiskit.backends.estimate import physical_estimate
physical_estimate(10, 10**12, 5)
print("qdk.qre" in sys.modules)
"""
    command = [sys.executable, "-W", "error::DeprecationWarning", "-c", script]
    assert subprocess.check_output(command, text=True) == "True\n"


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
    assert 'pip install "qdk[qre]"' in said
