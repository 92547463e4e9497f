"""Inputs that hide a feature from a sample or invite a misreading, with their true answers."""

import json
from pathlib import Path

import numpy as np
import pytest

from qlmm_qiskit import Problem, Simulator, compile_oracle, find_best, load, verify
from qlmm_qiskit.cli import main

HERE = Path(__file__).parent


def answer_to(name, **design):
    return find_best(compile_oracle(load(HERE / f"{name}.toml"), **design), seed=1)


def command(capsys, *words):
    status = main([*map(str, words)])
    return status, *capsys.readouterr()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"), [("cloud", 1.7889), ("flyby", 0.962), ("beacon", 1.013)]
)
def test_a_narrow_feature_on_the_states_is_found(name, value):
    answer = answer_to(name, k=2)
    assert answer.best["a"] == pytest.approx(0.52508, abs=1e-5)
    assert answer.value == pytest.approx(value, abs=0.01)


@pytest.mark.slow
def test_an_early_dip_fails_always():
    assert answer_to("undershoot").best == {"z": 1}


@pytest.mark.slow
def test_a_bump_at_a_place_is_integrated():
    assert answer_to("bump", k=2).value == pytest.approx(1.5, abs=0.03)


def test_a_pinned_design_that_steps_over_the_bump_fails():
    pins = {"steps": 8, "alpha": [-1, 0], "formats": {"x": {"bits": 16}, "y": {"bits": 16}}}
    assert not verify(compile_oracle(load(HERE / "bump.toml"), **pins)).ok


@pytest.mark.slow
def test_a_narrow_line_among_millions_is_marked(capsys):
    circuit = compile_oracle(load(HERE / "line.toml")).circuit(0.3)
    indices = np.arange(10368280, 10368360)
    w = indices / (2**24 - 1)
    true = (0.1 * w + np.maximum(0, 1 - 1e6 * abs(w - 0.618))) * (1 - np.exp(-1))
    flags = Simulator(circuit).run({tuple(range(24)): indices}).read([24]) == 1
    assert indices[true > 0.31][[0, -1]].tolist() == [10368310, 10368328]
    assert flags[true > 0.31].all()
    assert not flags[true < 0.29].any()

    status, printed, warned = command(capsys, "count", HERE / "line.toml", "--json")
    found = json.loads(printed)
    assert (status, found["guard"], found["candidates"]) == (0, True, 2**24)
    assert 0 < found["checked"] < 2**20
    assert "candidates were not checked" in warned


def test_a_pinned_file_keeps_the_order_of_its_parameters(tmp_path):
    compile_oracle(load(HERE / "order.toml")).pinned_problem().save(tmp_path / "pinned.toml")
    assert compile_oracle(load(tmp_path / "pinned.toml")).candidate(0b0110) == {"a": 3, "b": 1}


@pytest.mark.slow
def test_a_function_in_odeints_order_and_one_that_ignores_its_candidate():
    def traced(function):
        return Problem.from_function(
            function,
            (0, 1),
            [2],
            candidates={"k": np.linspace(1, 4, 16)},
            goal={"minimize": "abs(y0 - 0.15)", "tolerance": 0.005},
        )

    answer = find_best(compile_oracle(traced(lambda y, t, k: -k * y)), seed=1)
    assert answer.best["k"] == pytest.approx(2.6)
    with pytest.warns(UserWarning, match=r"\bk\b"):
        traced(lambda t, y: -1.3 * y)


@pytest.mark.slow
def test_square_keeps_its_meaning_and_names_the_wave():
    with pytest.warns(UserWarning, match="signal.square"):
        assert answer_to("square").best == {"k": 0.1}
    wave = {"equations": ["y' = k*(1 + signal.square(2*pi*t))/2"]}
    with pytest.warns(UserWarning, match="signal.square"):
        document = load(HERE / "square.toml").document | wave
    assert find_best(compile_oracle(Problem(**document)), seed=1).best == {"k": 2}


@pytest.mark.parametrize("name", ["search", "count", "verify", "export", "report"])
def test_every_result_says_what_it_rests_on(name, capsys, tmp_path):
    output = {"export": ["-o", tmp_path / "out"], "report": ["-o", tmp_path / "out", "--no-front"]}
    words = [name, HERE / "short_end.toml", *output.get(name, [])]
    _, printed, _ = command(capsys, *words)
    found = json.loads(command(capsys, *words, "--json")[1])
    assert "at t = 0.78, not at 1" in printed
    assert "2 of 2 candidates" in printed
    assert "own steps and error control" in found["reference"]
    assert found["reference"] in printed
    assert (found["checked"], found["end_time"]) == (2, pytest.approx(0.78))
    if name == "report":
        assert "the run ends at t = 0.78" in (tmp_path / "out").read_text(encoding="utf-8")
