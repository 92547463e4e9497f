"""The integrator alone ends where SciPy does."""

import json

import kickmix
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit import InputError, Problem, Simulator, compile_integrator, verify
from qlmm_qiskit.cli import main

DAMPINGS = [1.0, 4.0, 9.0]
PINNED = {"steps": 60, "alpha": [-0.5, 0, 1, -1.5]}
FIXED, FLOAT = {"bits": 18}, {"exponent": 3, "mantissa": 22, "bias": 8}


def spring(**design):
    """Its goal fails early for the first candidate, whose states must be right all the same."""
    return Problem(
        equations=["x'' + c*x' + 12*x = 0"],
        time=[0, 1.4],
        initial={"x": 0, "x'": 1},
        candidates={"c": DAMPINGS},
        goal={"minimize": "integral(x^2)", "always": ["x >= 0"], "tolerance": 2e-3},
        design=design,
    )


def ends():
    def end(c):
        slope = lambda t, y: [y[1], -c * y[1] - 12 * y[0]]  # noqa: E731
        return solve_ivp(slope, (0, 1.4), [0, 1], rtol=1e-10, atol=1e-12).y[:, -1]

    return np.array([*map(end, DAMPINGS)])


def qubits_of(circuit):
    return {r.name: tuple(circuit.find_bit(q).index for q in r) for r in circuit.qregs}


@pytest.mark.parametrize(
    "design",
    [
        PINNED,
        PINNED | {"formats": {"x": FIXED, "x'": FIXED}, "uncompute": "measure"},
        PINNED | {"formats": {"x": FIXED, "x'": FIXED}, "steps": 300, "max_qubits": 680},
        PINNED | {"formats": {"x": FLOAT, "x'": FLOAT}, "numbers": "float"},
    ],
    ids=["free widths", "measured", "capped", "floats"],
)
def test_it_ends_where_scipy_does_and_its_inverse_clears_everything(design):
    integrator = compile_integrator(spring(**design))
    assert verify(integrator.oracle).ok
    circuit = integrator.circuit()
    qubits = qubits_of(circuit)
    assert [*qubits] == ["candidate", "x", "x'", "garbage"]
    assert circuit.num_qubits < design.get("max_qubits", np.inf)
    run = Simulator(circuit).run({qubits["candidate"]: np.arange(3)})
    assert not run.phase.any()
    assert not run.uncorrected.any()
    for lane, true in enumerate(ends()):
        words = {name: int(run.read(qubits[name])[lane]) for name in integrator.formats}
        assert [*integrator.decode(words).values()] == pytest.approx(true, abs=2e-3)
        assert integrator.encode(integrator.decode(words)) == words
    both = circuit.compose(integrator.circuit(inverse=True))
    run = Simulator(both).run({qubits["candidate"]: np.arange(3)})
    assert run.zero(range(2, both.num_qubits)).all()


def test_bad_input_is_refused_by_name():
    integrator = compile_integrator(spring(**PINNED, formats={"x": FIXED, "x'": FIXED}))
    for attempt, cause in [
        (lambda: integrator.decode({"y": 1}), "no state"),
        (lambda: integrator.decode({"x": -1}), "18 bits"),
        (lambda: integrator.encode({"x": 50}), "and not 50"),
        (lambda: compile_integrator(spring(), guard=True), r"design\.guard"),
    ]:
        with pytest.raises(InputError, match=cause):
            attempt()


@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_its_export_run_by_kickmix_and_decoded_by_hand_ends_there_too(uncompute, tmp_path, capsys):
    spring(**PINNED, formats={"x": FIXED, "x'": FIXED}).save(source := tmp_path / "spring.toml")
    output = tmp_path / "integrator.kmx"
    options = ["--integrator", "--uncompute", uncompute, "--json", "-o", str(output)]
    assert main(["export", str(source), *options]) == 0
    states = json.loads(capsys.readouterr().out)["states"]
    simulator, circuit = kickmix.Simulator(3, seed=1), kickmix.Circuit.from_file(str(output))
    simulator.use_same_registers_as(circuit)
    for lane in range(3):
        simulator.write_within_shot("candidate", lane, lane)
    simulator.do(circuit)
    for lane, true in enumerate(ends()):
        for state, value in zip(states, true, strict=True):
            word = simulator.read_within_shot(state["register"], lane, out=int)
            signed = word - (word >> state["bits"] - 1 << state["bits"])
            assert state["offset"] + state["resolution"] * signed == pytest.approx(value, abs=2e-3)
