"""A pinned file is the whole design, and says when it no longer gives the same gates."""

import subprocess
import sys
import warnings

import pytest

from qlmm_qiskit import Oracle, Problem, compile_oracle, load, verify
from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.circuit.fingerprint import fingerprint
from tests.oracles import CIRCUITS, decay, example

STORED = CIRCUITS.parent / "tests" / "formats"

WITHOUT_SOLVERS = """
import sys, warnings
import scipy.integrate
import qlmm_qiskit as qlmm
from qlmm_qiskit.reference import Reference, Solutions

def refuse(*arguments, **options):
    raise AssertionError("an equation was solved")

scipy.integrate.OdeSolver.__init__ = Solutions.__init__ = Reference.__init__ = refuse
warnings.simplefilter("error", UserWarning)
print(qlmm.compile_oracle(qlmm.load(sys.argv[1])).fingerprint)
"""


@pytest.mark.slow
def test_a_newly_pinned_baseball_builds_with_every_solver_disabled(tmp_path):
    oracle = compile_oracle(load(STORED / "version_1" / "baseball.toml"))
    oracle.pinned_problem().save(tmp_path / "pinned.toml")
    command = [sys.executable, "-c", WITHOUT_SOLVERS, tmp_path / "pinned.toml"]
    assert subprocess.check_output(command, text=True).strip() == oracle.fingerprint


def test_an_oracle_follows_from_the_problem_and_the_design():
    oracle = compile_oracle(decay({"minimize": "sin(x)/a", "until": "x < 0.7"}))
    assert Oracle(oracle.problem, oracle.design).circuit(0.3) == oracle.circuit(0.3)


@pytest.mark.parametrize(
    ("name", "gates"),
    [
        ("spring_damper_paper", "63110f192664e37b8726393210d70db0"),
        ("ballistic_paper", "c4c785695da0bf2544c473d8317530ed"),
    ],
)
def test_the_papers_designs_keep_the_gates_of_the_first_release(name, gates):
    assert compile_oracle(example(name)).fingerprint == gates


@pytest.mark.parametrize(
    "edit",
    [
        lambda design: design["built"].update(fingerprint="0" * 32),
        lambda design: design["formats"]["x"].update(bits=15),
        lambda design: design["formats"]["x"].pop("resolution") and design.update(steps=30),
        lambda design: design.update(steps=25, ranges={}),
        lambda design: design.update(steps=25, ranges=dict.fromkeys(design["ranges"], (0.0,))),
    ],
)
def test_other_gates_than_were_pinned_are_reported_and_sized_afresh(edit):
    document = compile_oracle(decay()).pinned_problem().document
    edit(document["design"])
    with pytest.warns(UserWarning, match="not the gates that qlmm-qiskit .* pinned"):
        oracle = compile_oracle(Problem(**document))
    assert verify(oracle).ok


def test_an_option_over_a_pinned_file_is_no_edit():
    oracle = compile_oracle(decay())
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert compile_oracle(oracle.pinned_problem(), adders="qft").design.adders == "qft"
        assert compile_oracle(oracle.pinned_problem(), k=3).fingerprint == oracle.fingerprint


def test_the_fingerprint_sees_an_angle_and_a_qubit_but_no_name():
    def of(kind, turns, *qubits):
        inner, outer = Wiring(a=3), Wiring(a=3)
        inner.gate("cp", *qubits, turns=turns)
        outer.apply(Composite(kind, inner), a=outer["a"])
        return fingerprint(Composite(kind, outer).circuit())

    assert of("one", 0.25, 0, 1) == of("other", 0.25, 0, 1)
    assert len({of("one", 0.25, 0, 1), of("one", -0.25, 0, 1), of("one", 0.25, 0, 2)}) == 3
