"""Every way to build an oracle marks the same candidates, and its closed forms match its gates."""

import numpy as np
import pytest

from qlmm_qiskit import compile_oracle, verify
from qlmm_qiskit.resources import count_circuit
from qlmm_qiskit.simulation import Simulator
from tests.oracles import decay, example, marked

FLOATS = {"numbers": "float", "formats": {"x": {"exponent": 3, "mantissa": 16, "bias": 2}}}
DESIGNS = {
    "halving": {},
    "qft": {"adders": "qft"},
    "fast": {"workspace": "fast"},
    "packed": {"alpha": [-0.75, -0.5, 0.25]},
    "packed by 5/8": {"alpha": [-0.625, -0.25, -0.125]},
    "negative factor": {"alpha": [0.25, -0.5, -0.75]},
    "quartering": {"alpha": [-0.25, -0.5, -0.25]},
    "leapfrog": {"alpha": [-1, 0], "steps": 60, "formats": {"x": {"bits": 18}}},
    "four steps": {"alpha": [-0.5, 0.5, 1.25, -2.25], "formats": {"x": {"bits": 17}}},
    "floats": FLOATS,
    "floats with qft": FLOATS | {"adders": "qft", "steps": 12},
    "lean floats": FLOATS | {"workspace": "lean"},
    "euler": {"method": "euler", "alpha": None, "steps": 100},
    "rk4": {"method": "rk4", "alpha": None, "steps": 6},
    "rk4 in floats": FLOATS | {"method": "rk4", "alpha": None, "steps": 6},
}


def check_closed_forms(oracle):
    counted, cost = count_circuit(oracle.circuit()), oracle.footprint.cost
    assert oracle.footprint.widths.qubits == counted.qubits
    assert cost.toffoli == counted.toffoli
    assert cost.toffoli - cost.erasable == counted.toffoli_with_measurement


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_every_design_marks_the_same_candidates(design):
    # exp(-a) is 0.61, 0.37, 0.22, 0.14 and 0.08, and must stay above 0.18.
    oracle = compile_oracle(decay(**design))
    assert verify(oracle).ok
    assert marked(oracle.circuit()) == {0, 1, 2}
    assert marked(oracle.circuit(0.5)) == {1, 2}
    check_closed_forms(oracle)


@pytest.mark.parametrize("numbers", [{}, FLOATS], ids=["fixed", "float"])
def test_the_time_register_marks_the_last_step_before_the_event(numbers):
    goal = {"minimize": "t", "until": "x < 0.5", "always": ["x < 1.01"], "tolerance": 0.05}
    oracle = compile_oracle(decay(goal, readout="time-register", **numbers))
    steps = {
        index: int(24 * np.log(2) / a) for index, a in enumerate([0.5, 1, 1.5, 2, 2.5]) if index
    }
    assert verify(oracle).ok
    assert marked(oracle.circuit()) == {step << 3 | index for index, step in steps.items()}
    assert marked(oracle.circuit(0.3)) == {steps[4] << 3 | 4}
    check_closed_forms(oracle)


def test_without_an_event_the_time_register_is_read_at_the_last_step():
    oracle = compile_oracle(decay(readout="time-register"))
    assert marked(oracle.circuit(0.5)) == {24 << 3 | 1, 24 << 3 | 2}


def test_the_phase_oracle_flips_the_sign_of_what_the_bit_oracle_flags():
    circuit = compile_oracle(decay()).circuit(0.5, phase=True)
    run = Simulator(circuit).run({(0, 1, 2): np.arange(8)})
    assert [each.name for each in circuit.qregs] == ["candidate", "work"]
    assert run.zero(range(3, circuit.num_qubits)).all()
    assert run.phase.tolist() == [2**63 * (index in (1, 2)) for index in range(8)]


def test_thresholds_outside_the_range_and_on_a_value():
    smallest, largest = (compile_oracle(decay({sense: "a"})) for sense in ("minimize", "maximize"))
    for threshold, below in [(-np.inf, 0), (-1e30, 0), (0.5, 0), (1.5, 2), (1.51, 3), (1e30, 5)]:
        assert marked(smallest.circuit(threshold)) == set(range(below))
    for threshold, first in [(-1e30, 0), (0.5, 1), (1.5, 3), (2.5, 5), (np.inf, 5)]:
        assert marked(largest.circuit(threshold)) == set(range(first, 5))


def test_maximising_is_minimising_the_negative():
    most, least = (
        compile_oracle(decay({"maximize": "x"})),
        compile_oracle(decay({"minimize": "-x"})),
    )
    for threshold, count in [(0.7, 0), (0.5, 1), (0.18, 3), (-4, 5)]:
        assert (
            marked(most.circuit(threshold))
            == marked(least.circuit(-threshold))
            == set(range(count))
        )


def test_the_count_does_not_depend_on_the_threshold():
    oracle = compile_oracle(decay())
    counts = [count_circuit(oracle.circuit(threshold)) for threshold in (None, 0, 0.25, 0.3, 99)]
    assert len({(each.qubits, each.toffoli) for each in counts}) == 1


@pytest.mark.parametrize(
    ("name", "state", "per_step", "steps"),
    [("spring_damper_paper", 177, 8, 112), ("ballistic_paper", 122, 12, 146)],
)
def test_the_papers_qubit_formula(name, state, per_step, steps):
    oracle = compile_oracle(example(name))
    widths = oracle.footprint.widths
    assert (widths.state, widths.garbage, oracle.design.steps) == (state, per_step * steps, steps)
    check_closed_forms(oracle)


def test_packed_remainders_cost_what_they_hold():
    oracle = compile_oracle(decay(alpha=[-0.75, -0.5, 0.25], steps=402))
    assert 1 <= oracle.footprint.widths.garbage / (400 * np.log2(4 / 3)) < 1.04


@pytest.mark.parametrize(
    ("alpha", "order"),
    [([-0.5, -0.5], 1), ([-1, 0], 2), ([-0.5, -0.25, -0.25], 2), ([-0.5, 0, 1, -1.5], 3)],
)
def test_the_compiled_methods_converge_at_their_order(alpha, order):
    counts, wide = [40, 80, 160], {"x": {"bits": 44}}
    errors = [
        verify(compile_oracle(decay(alpha=alpha, steps=n, formats=wide))).max_error["x"]
        for n in counts
    ]
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(order, abs=0.15)
