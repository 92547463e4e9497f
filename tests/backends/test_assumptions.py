"""A physical estimate follows what it is told to assume, by the surface code's own formulas."""

import pytest

from qlmm_qiskit.backends.estimate import hardware_of, physical_estimate
from qlmm_qiskit.errors import InputError

TOFFOLI = 10**9


def estimate(**changes):
    return physical_estimate(500, TOFFOLI, hardware=hardware_of("gidney_2025", **changes))


def failure(found):
    """Fowler's rate for a logical qubit, in each step of d cycles of the whole run."""
    steps = found.seconds / (found.code_distance * found.cycle_time)
    rate = 0.03 * (found.error_rate / 0.01) ** ((found.code_distance + 1) / 2)
    return found.logical_qubits * steps * rate


def test_gidneys_assumptions_are_used_and_stated():
    found = estimate()
    assert (found.cycle_time, found.reaction_time, found.error_rate) == (1e-6, 1e-5, 1e-3)
    assert found.magic_states == "cultivation, then a CCZ factory"
    assert found.seconds == pytest.approx(3 * TOFFOLI * found.code_distance * 1e-6, rel=0.01)
    assert "cycle time of 1 µs, a reaction time of 10 µs, error rate 0.001" in found.assumptions[0]


def test_a_slow_decoder_sets_the_pace_and_the_idling_is_paid_for():
    found = estimate(reaction_time=0.01)
    assert found.seconds == pytest.approx(TOFFOLI * 0.01, rel=0.01)
    assert found.code_distance > estimate().code_distance
    assert failure(found) <= found.error * 1.01 <= 0.0101


def test_the_cycle_the_error_rate_and_the_factory_can_be_set():
    found = estimate(cycle_time=1e-4, error_rate=1e-4, factory="distillation")
    assert found.seconds == pytest.approx(3 * TOFFOLI * found.code_distance * 1e-4, rel=0.01)
    assert 1e-7 < failure(found) <= 0.01
    assert found.magic_states == "distillation"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cycle_time": 350}, "give seconds"),
        ({"cycle_time": 0}, "give seconds"),
        ({"reaction_time": float("nan")}, "give seconds"),
        ({"error_rate": 0.02}, "threshold"),
        ({"factory": "magic"}, "choose one of"),
        ({"factory": "cultivation"}, "or the factory 'best'"),
    ],
)
def test_impossible_assumptions_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        estimate(**changes)
