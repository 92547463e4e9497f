"""Uncomputation by measurement: in our simulator, in kickmix, in OpenQASM 3 and on Aer."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit_aer import AerSimulator

from qlmm_qiskit import InputError, export_circuit
from qlmm_qiskit.arithmetic import Add, Equals
from qlmm_qiskit.backends.aer import run_on_aer
from qlmm_qiskit.backends.definitions import Hierarchy
from qlmm_qiskit.backends.export import qpy_size
from qlmm_qiskit.backends.grover import grover_circuit
from qlmm_qiskit.backends.rebuild import dynamic_circuit
from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.circuit.measured import measured
from qlmm_qiskit.circuit.measurements import ERASE_X, FEEDBACK, MEASURE_X, Z_IF
from qlmm_qiskit.circuit.pebbling import MeasuredCall
from qlmm_qiskit.resources import count_circuit
from qlmm_qiskit.simulation import SimulationError, Simulator
from tests.measuring import (
    call_circuit,
    opened,
    run_in_kickmix,
    toy_call,
    toy_marks,
    toy_step,
    without_correction,
)

CANDIDATE = (0, 1, 2, 3)


@pytest.mark.parametrize("steps", [1, 9])
def test_every_number_of_qubits_gives_the_same_marks_in_kickmix(tmp_path, steps):
    call, passes = toy_call(steps), set()
    assert call.plan(call.smallest_work - 1) is None
    for work in range(call.smallest_work, call.most_work + 1):
        plan, circuit = call.plan(work), call_circuit(call, work)
        passes.add(len(plan.cuts) + 1)
        run = Simulator(circuit).run({CANDIDATE: np.arange(16)})
        assert run.read([4]).tolist() == toy_marks(steps)
        assert run.zero(range(5, circuit.num_qubits)).all()
        assert not run.uncorrected.any()
        assert not run.phase.any()
        assert not run.unread

        export_circuit(circuit, tmp_path / "toy.kmx")
        loaded, flags = run_in_kickmix(tmp_path / "toy.kmx", range(16))
        counted, theirs = count_circuit(circuit), loaded.operation_statistics()
        assert flags == toy_marks(steps)
        assert counted.qubits == loaded.num_qubits == 5 + call.work_used(plan) <= 5 + work
        assert counted.toffoli == theirs.num_toffoli_like == call.cost(plan).toffoli
        assert counted.measurements == theirs["HMR"]
        assert counted.gates == Simulator(circuit).gates
        assert counted.reaction_depth == loaded.reaction_depth()
        assert counted.depth <= call.cost(plan).depth
    assert passes >= {1, steps}


def test_temporaries_are_formed_three_times_and_not_four():
    step = toy_step(6)
    first, back, alone = (measured(step, role).cost.toffoli for role in ("first", "back", "alone"))
    multiply = step.netlist().operations[1][0]
    product, undoing = (measured(each).cost.toffoli for each in (multiply, multiply.inverse()))
    term, update = 3, 5
    assert alone == 2 * product + 2 * undoing + 2 * term + update
    assert first == product + term + update
    assert back == 2 * product + undoing + 2 * term + update


def test_an_inverse_still_runs_its_lasting_gates():
    step = toy_step(6)
    wiring = Wiring(candidate=4, flag=1)
    registers = {name: wiring.take(bits) for name, bits in step.ports.items()}
    wiring.copy(wiring["candidate"], registers["a"] + registers["b"])
    wiring.apply(step.inverse(), **registers)
    computed = len(wiring.entries)
    wiring.copy(registers["odd"], wiring["flag"])
    call = MeasuredCall(wiring, computed)
    run = Simulator(call_circuit(call, call.most_work)).run({CANDIDATE: np.arange(16)})
    assert run.read([4]).tolist() == [(k % 4) * (k // 4) % 2 for k in range(16)]
    assert not run.uncorrected.any()


@pytest.mark.slow
def test_dropping_any_one_correction_shows_as_it_does_in_kickmix(tmp_path):
    call = toy_call(2)
    flat = opened(call_circuit(call, call.smallest_work))
    places = [place for place, each in enumerate(flat.data) if each.name in (Z_IF, ERASE_X)]
    caught = 0
    for place in places[::5]:
        faulty = without_correction(flat, place)
        run = Simulator(faulty).run({CANDIDATE: np.tile(np.arange(16), 40)}, seed=place)
        assert run.unread == 1
        negated = run.phase.reshape(40, 16) != 0
        # One lane of a candidate shows for certain what 40 draws of the outcome come to show.
        assert (negated.any(axis=0) == run.uncorrected[:16]).all()
        assert not negated.all(axis=0).any()
        export_circuit(faulty, tmp_path / "faulty.kmx")
        try:
            run_in_kickmix(tmp_path / "faulty.kmx", range(16), copies=40)
        except AssertionError:
            assert run.uncorrected.any()
            caught += 1
        else:
            # The qubit that was measured is zero for every candidate, so nothing was to correct.
            assert not run.uncorrected.any()
    assert caught > 0.7 * len(places[::5])


@pytest.mark.parametrize("lanes", [4, 5000])
def test_an_erasure_of_something_else_leaves_a_random_sign(lanes):
    circuit = QuantumCircuit(4, 1)
    circuit.append(FEEDBACK[ERASE_X], [0, 1, 2], [0])
    circuit.cx(3, 1)
    inputs = np.arange(lanes) % 8
    run = Simulator(circuit).run({(0, 1, 2): inputs})
    wrong = (inputs % 4 == 3) != (inputs >= 4)
    assert (run.uncorrected == wrong).all()
    assert run.zero([2]).all()
    assert set(run.phase[~wrong]) == {0}
    assert lanes < 100 or abs((run.phase[wrong] == 1 << 63).mean() - 0.5) < 0.05


def test_a_superposition_may_not_be_measured_away():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.append(FEEDBACK[MEASURE_X], [0], [0])
    with pytest.raises(SimulationError, match="in superposition"):
        Simulator(circuit).run()


def small_phase_oracle():
    """Marks 1 of 8, in two passes."""
    wiring = Wiring(candidate=3)
    a, b, c = wiring["candidate"]
    first = wiring.conjunction(a, b)
    second = wiring.take(1)
    wiring.cx(first, *second)
    last = wiring.take(1)
    wiring.apply(Equals(3, 0b111), a=[*second, c, a], flag=last)
    computed = len(wiring.entries)
    wiring.gate("z", *last)
    call = MeasuredCall(wiring, computed)
    assert call.plan(call.smallest_work).cuts
    return call_circuit(call, call.smallest_work)


def test_grover_on_aer_succeeds_as_theory_says(tmp_path):
    shots, theory = 600, math.sin(5 * math.asin(8**-0.5)) ** 2
    search = grover_circuit(small_phase_oracle(), range(3), 2)
    export_circuit(search, tmp_path / "search.qasm3")
    export_circuit(search, tmp_path / "search.qpy")
    with open(tmp_path / "search.qpy", "rb") as stream:
        (from_qpy,) = qpy.load(stream)
    successes = [run_on_aer(search, shots, seed=1)[7]]
    forms = dynamic_circuit(search), qasm3.load(tmp_path / "search.qasm3"), from_qpy
    for seed, form in enumerate(forms):
        assert form.count_ops()["if_else"]
        plain = dynamic_circuit(search) if form is forms[0] else form.decompose("qlmm_*", reps=3)
        counts = (
            AerSimulator(seed_simulator=seed * shots).run(plain, shots=shots).result().get_counts()
        )
        successes.append(sum(count for key, count in counts.items() if key.endswith("111")))
    spread = math.sqrt(shots * theory * (1 - theory))
    assert all(abs(each - shots * theory) < 4 * spread for each in successes)


def test_a_long_search_is_built_and_counted_but_not_written(tmp_path):
    oracle = small_phase_oracle()
    search = grover_circuit(oracle, range(3), 1 << 40)
    with pytest.raises(InputError, match="The limit is"):
        export_circuit(search, tmp_path / "search.qasm3")
    with pytest.raises(InputError, match="must be flat"):
        dynamic_circuit(search)
    search.remove_final_measurements()
    assert count_circuit(search).measurements == count_circuit(oracle).measurements << 40
    assert not list(tmp_path.iterdir())


def test_qpy_takes_about_the_size_that_it_is_allowed_by(tmp_path):
    call = toy_call(12)
    circuit = call_circuit(call, call.most_work)
    export_circuit(circuit, tmp_path / "toy.qpy")
    assert 0.5 < (tmp_path / "toy.qpy").stat().st_size / qpy_size(Hierarchy(circuit)) < 1.2


def test_formats_refuse_what_they_cannot_hold(tmp_path):
    with pytest.raises(InputError, match="has cp, h"):
        export_circuit(Add(4, adder="qft").circuit(), tmp_path / "add.kmx")
    assert not list(tmp_path.iterdir())


def test_kmx_keeps_phases_and_leaves_a_title_a_comment(tmp_path):
    wiring = Wiring(candidate=2, flag=1)
    wiring.gate("p", 0, turns=2.0**-40)
    wiring.gate("p", 0, turns=-(2.0**-40))
    wiring.gate("p", 1, turns=0.5)
    wiring.gate("z", 1)
    with wiring.borrow(1):
        wiring.ccx(0, 1, 2)
    export_circuit(Composite("phases", wiring).circuit(), tmp_path / "a.kmx", title="{0}\nX q2")
    assert run_in_kickmix(tmp_path / "a.kmx", range(4))[1] == [0, 0, 0, 1]
