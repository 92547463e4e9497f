"""Files that a release wrote must open whole in every later one. Add to them; never remake them."""

import shutil
import tomllib
from pathlib import Path

import pytest

from qlmm_qiskit import compile_oracle, fetch, find_best, load

VERSION_1 = Path(__file__).parent / "version_1"


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("version_1/spring_fixed", {"c": 13}),
        ("version_1/ballistic_float", {"angle": 45}),
        ("version_1/baseball", {"angle": 41}),
        ("version_1/rlc", {"R": 180.0}),
        ("version_2/baseball", {"angle": 41}),
    ],
)
def test_a_pinned_design_keeps_every_choice_and_its_answer(name, best):
    path = VERSION_1.parent / f"{name}.toml"
    stored = tomllib.loads(path.read_text(encoding="utf-8"))["design"]
    oracle = compile_oracle(load(path))
    stored = {key: each for key, each in stored.items() if key not in ("built", "ranges")}
    assert stored.items() <= oracle.pinned_problem().document["design"].items()
    assert find_best(oracle, seed=1).best == best


def test_a_job_record_still_decodes(tmp_path):
    samples = fetch(shutil.copy(VERSION_1 / "adder_job.json", tmp_path))
    assert samples.best == {"source": 3, "target": 2}
    assert (samples.counts["1011"], sum(samples.counts.values())) == (193, 200)
