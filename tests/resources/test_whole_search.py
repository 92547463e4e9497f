"""The estimate of a whole search, and its race with a classical sweep."""

import math

import pytest

from qlmm_qiskit import compile_oracle, count_resources, load
from qlmm_qiskit.backends.estimate import physical_estimate
from qlmm_qiskit.oracle_costs.classical_time import bits_to_break_even
from tests.oracle.test_stretches import decay


@pytest.mark.slow
def test_fourier_adders_go_to_the_estimator_as_rotations():
    oracle = compile_oracle(load("circuits/tiny.toml"), adders="qft")
    rough, fine = (count_resources(oracle, synthesis_error=e, estimate=True) for e in (1e-3, 1e-12))
    machine, calls = fine.search.physical, fine.search.expected_calls
    assert rough.search.physical == machine
    assert machine.error <= 0.01
    assert calls * fine.synthesised * 2 ** ((4.86 - machine.t_per_rotation) / 0.53) <= 0.01
    as_t_gates = physical_estimate(fine.qubits, 0, t_gates=math.ceil(calls * fine.t_count))
    assert machine.seconds < as_t_gates.seconds / 2

    race = fine.search.in_time
    assert race.call_seconds * calls == pytest.approx(machine.seconds)
    assert 0 < race.solve_seconds * 4 == race.sweep_seconds
    assert race.break_even_seconds < race.break_even * race.solve_seconds


def test_the_break_even_grows_as_the_square_of_a_call_s_slowness():
    near, far = (bits_to_break_even(call, 1e-6, True, 0.99, 0) for call in (1.0, 1024.0))
    # About 6·√N calls at a million solves each take as long as N solves at N = 2^45.
    assert near in (45, 46)
    assert far - near == 20
    assert bits_to_break_even(1e40, 1e-6, True, 0.99, 0) is None


def test_the_stretches_add_up_to_the_forward_steps():
    jumps = [{"at": [0.5, 1.5], "x": "x + a*t"}]
    oracle = compile_oracle(decay(jumps=jumps, alpha=[-0.5, -0.5, 0]))
    found = count_resources(oracle)
    stretches = found.stretches
    assert [each.end for each in stretches] == pytest.approx([0.5, 0.5, 1.5, 1.5, 2])
    assert sum(each.steps * each.step for each in stretches) == pytest.approx(2)
    stepped = sum((each.steps - 2) * each.step_toffoli for each in stretches if each.step)
    assert stepped == found.parts["step"].toffoli
    jumped = sum(each.step_toffoli for each in stretches if not each.step)
    loaded = sum(block.cost.toffoli for block in (oracle.blocks.loader, *oracle.blocks.initial))
    restarted = sum(each.restart_toffoli for each in stretches)
    assert loaded + restarted + jumped == found.parts["start-up"].toffoli
    assert found.depth_formula.predicted == sum(each.steps * each.step_depth for each in stretches)
