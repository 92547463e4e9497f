"""Job records as they were written. Add to them; never remake them."""

import json
import shutil
from pathlib import Path

import pytest

from qlmm_qiskit import fetch
from qlmm_qiskit.backends.ibm import read_record

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["version_1/adder_job.json", "version_2/device_job.json"])
def test_a_record_opens_whole(name):
    stored = json.loads((HERE / name).read_text(encoding="utf-8"))
    assert stored.items() <= json.loads(read_record(HERE / name).text()).items()


def test_only_a_record_with_work_qubits_claims_clean_shots(tmp_path):
    old = fetch(shutil.copy(HERE / "version_1/adder_job.json", tmp_path))
    assert (old.success, old.clean_shots, old.success_when_clean) == (193 / 200, None, None)
    new = fetch(shutil.copy(HERE / "version_2/device_job.json", tmp_path))
    assert (new.best, new.counts["10"], new.clean_shots) == ({"feed": 2}, 668, 620)
    assert new.success_when_clean == 536 / 620
