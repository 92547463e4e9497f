"""`qlmm probability` and `qlmm mean` on the tiny problem, where 3 of 4 supplies are feasible."""

import numpy as np
import pytest

SHARED = {"interval", "oracle_calls", "classical_samples", "errors", "reference", "checked"}


def test_probability(qlmm, tiny):
    found = qlmm("probability", tiny, "--seed", 1, "--json").data
    assert found.keys() >= SHARED
    assert found["probability"] == pytest.approx(0.75, abs=0.01)
    assert found["interval"][0] <= 0.75 <= found["interval"][1]
    assert found["progress"][-1]["oracle_calls"] == found["oracle_calls"]

    ended = qlmm("probability", tiny, "--seed", 1, "--threshold", 0.3, "--precision", 0.05)
    words = ended.out.split("Probability")[1].split()
    assert float(words[0]) == pytest.approx(0.25, abs=0.05)
    for text in ["has v > 0.3", "at 99% confidence", "Tolerance", "Escaped", "4 of 4 candidates"]:
        assert text in ended.out


def test_mean(qlmm, edited):
    path = edited('"v < 1"', '"v > -0.3", "v < 1"')
    found = qlmm("mean", path, "--seed", 1, "--precision", 0.01, "--json").data
    assert found.keys() >= SHARED
    assert found["mean"] == pytest.approx((1 - np.exp(-1)) / 2, abs=found["errors"]["tolerance"])
    assert np.ptp(found["interval"]) <= 0.02
    assert "over the feasible candidates" in qlmm("mean", path).out


def test_no_feasible_candidate_leaves_no_mean(qlmm, edited):
    path = edited('"v < 1"', '"v < -1.5"')
    ended = qlmm("mean", path, "--json")
    assert (ended.status, ended.data["mean"], ended.data["interval"]) == (1, None, None)
    assert "no feasible candidate" in qlmm("mean", path).out
    ended = qlmm("probability", path, "--json")
    assert (ended.status, ended.data["probability"]) == (0, 0)


@pytest.mark.parametrize(
    ("words", "changes", "message"),
    [
        (["probability", "--precision", 0], [], "not a positive number"),
        (["probability", "--precision", 1e-3], [], "4 candidates supports. Give 0.01 or more"),
        (["probability", "--precision", 1], [], "says nothing"),
        (["probability", "--threshold", 1], ['maximize = "v"', ""], "no objective"),
        (["mean", "--precision", -1], [], "not a positive number"),
        (["mean", "--precision", 1e-3], [], "Give 0.0025 or more"),
        (["mean"], ['maximize = "v"', ""], "no objective"),
    ],
)
def test_a_refusal_comes_before_the_design(qlmm, edited, monkeypatch, words, changes, message):
    monkeypatch.setattr("qlmm_qiskit.design.compile_oracle", None)
    ended = qlmm(*words, edited(*changes))
    assert ended.status == 2
    assert message in ended.err
