"""Oracles that measure, or fit their adders to what is spare, against their plain forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from qlmm_qiskit import (
    InputError,
    Oracle,
    compile_oracle,
    count_resources,
    export_circuit,
    run,
    verify,
)
from qlmm_qiskit.circuit.measurements import ERASE_X, Z_IF
from qlmm_qiskit.verification.inspector import Inspector, telling_threshold
from tests.measuring import opened, run_in_kickmix, without_correction
from tests.oracle import test_stretches
from tests.oracle.test_construction import DESIGNS
from tests.oracle.test_guard import growth
from tests.oracles import decay, example, marked

TANGLED = "-a*x^2 + sin(3*x)/(2 + x) + sqrt(x + 1)/9"
JUMPS = [{"at": [0.5, 1.5], "x": "x + a*t"}]
PROBLEMS = {
    **{name: decay(**DESIGNS[name]) for name in ("packed", "qft", "lean floats", "rk4")},
    "time register": decay(
        {"until": "x < 0.5", "minimize": "t"}, readout="time-register", steps=12
    ),
    "event": decay({"until": "x < 0.5", "minimize": "t*x", "always": ["x > 0.1"]}),
    "peak": decay({"minimize": "peak(a*x*t)"}),
    "maximum": decay({"minimize": "x + peak(a*x*t)", "at_end": ["x^2 < 0.2"]}),
    "functions": test_stretches.decay(slope=TANGLED, alpha=[-0.5, -0.5, 0], steps=30, bits=14),
    "jumps": test_stretches.decay(jumps=JUMPS, alpha=[-0.5, -0.5, 0], guard=True),
    "overflows": growth({"minimize": "x"}, "a*x + x^2/9", guard=True),
}


def changed(oracle, **design):
    return Oracle(oracle.problem, replace(oracle.design, **design))


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_form_marks_what_the_plain_one_does_at_its_stated_cost(name):
    plain = compile_oracle(PROBLEMS[name])
    threshold = telling_threshold(plain)
    lean, single = changed(plain, spare=0), changed(plain, measured=True)
    smallest = changed(single, max_qubits=1).footprint.smallest_cap
    capped = changed(single, max_qubits=(3 * smallest + lean.num_qubits) // 4)
    assert capped.num_qubits <= capped.design.max_qubits <= lean.num_qubits <= plain.num_qubits
    assert single.footprint.cost.toffoli < plain.footprint.cost.toffoli

    for oracle in (lean, single, capped):
        counted = count_resources(oracle)
        assert counted.qubits == counted.formula.qubits == oracle.num_qubits
        assert counted.toffoli == oracle.footprint.cost.toffoli
        assert bool(counted.measurements) == oracle.design.measured
        assert marked(oracle.circuit(threshold)) == marked(plain.circuit(threshold))
        if plain.design.guarded:
            assert marked(oracle.circuit(escaped=True)) == marked(plain.circuit(escaped=True))


@pytest.mark.slow
def test_a_cap_is_met_by_passes_and_kickmix_agrees(tmp_path):
    problem, toffolis = decay(steps=96, uncompute="measure"), []
    single = compile_oracle(problem)
    with pytest.raises(InputError, match="smallest cap that works is") as refusal:
        compile_oracle(problem, max_qubits=20)
    smallest = int(str(refusal.value).split()[-2])
    assert smallest < compile_oracle(problem, uncompute="unitary").footprint.smallest_cap
    for cap in (single.num_qubits, single.num_qubits - 40, smallest + 10):
        oracle = compile_oracle(problem, max_qubits=cap)
        assert verify(oracle).ok
        export_circuit(oracle.circuit(0.5), tmp_path / "oracle.kmx")
        loaded, flags = run_in_kickmix(tmp_path / "oracle.kmx", range(8))
        counted = count_resources(oracle)
        assert flags == [0, 1, 1, 0, 0, 0, 0, 0]
        assert loaded.num_qubits == counted.qubits <= cap
        assert loaded.operation_statistics().num_toffoli_like == counted.toffoli
        assert loaded.operation_statistics()["HMR"] == counted.measurements
        toffolis.append(counted.toffoli)
    assert toffolis == sorted(set(toffolis))
    assert counted.formula.passes > 2


def test_verify_fails_without_any_one_correction():
    oracle = compile_oracle(decay(steps=6, uncompute="measure", workspace="lean"), spare=0)
    oracle = changed(oracle, max_qubits=oracle.num_qubits - 1)
    layout = oracle.layout(telling_threshold(oracle))
    flat = opened(layout.circuit)
    lengths = [len(opened(_only(layout.circuit, each)).data) for each in layout.circuit.data]
    starts = np.cumsum([0, *lengths])
    notes = [note._replace(position=int(starts[note.position])) for note in layout.notes]

    def phase_faults(circuit):
        inspector = Inspector(oracle, replace(layout, circuit=circuit, notes=notes))
        return [each for each in inspector.inspect(np.arange(8)).faults if each.kind == "phase"]

    assert not phase_faults(flat)
    assert verify(oracle).miss_probability == 0
    for name in (ERASE_X, Z_IF):
        places = [place for place, each in enumerate(flat.data) if each.name == name]
        assert places
        for place in places[:: len(places) // 8 + 1]:
            assert phase_faults(without_correction(flat, place))


def _only(circuit, instruction):
    alone = circuit.copy_empty_like()
    alone.append(instruction)
    return alone


@pytest.mark.slow
def test_a_measured_search_on_aer_succeeds_as_theory_says():
    oracle, shots = compile_oracle(example("device"), uncompute="measure"), 120
    assert count_resources(oracle).measurements
    # With one of four marked, one iteration is certain and two are no better than a guess.
    assert run(oracle, iterations=1, shots=20, seed=1).success == 1
    overshot = run(oracle, iterations=2, shots=shots, seed=1)
    assert abs(overshot.success - 0.25) < 4 * math.sqrt(0.25 * 0.75 / shots)
    assert overshot.clean_shots == shots


@pytest.mark.slow
def test_a_device_gets_the_unitary_form():
    plans = []
    for uncompute in ("unitary", "measure"):
        oracle = compile_oracle(example("device"), uncompute=uncompute)
        with pytest.raises(InputError, match="not approved"):
            run(oracle, "fake_fez", seed=1, confirm=plans.append)
    assert plans[0].two_qubit_gates == plans[1].two_qubit_gates


def test_a_measured_design_is_pinned_with_its_gates():
    oracle = compile_oracle(decay(), uncompute="measure", max_qubits=90, squares="folded")
    again = compile_oracle(oracle.pinned_problem())
    assert again.design == oracle.design
    assert again.fingerprint == oracle.fingerprint != compile_oracle(decay()).fingerprint


def test_folded_squares_are_cheaper_and_as_right():
    problem = test_stretches.decay(slope="-a*x^2", alpha=[-0.5, -0.5, 0])
    plain, folded = compile_oracle(problem), compile_oracle(problem, squares="folded")
    assert verify(folded).ok
    assert folded.footprint.cost.toffoli < 0.9 * plain.footprint.cost.toffoli
