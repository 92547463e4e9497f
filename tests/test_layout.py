from collections import Counter
from pathlib import Path

import qlmm_qiskit


def test_no_two_source_files_share_a_name():
    names = Counter(path.name for path in Path(qlmm_qiskit.__file__).parent.rglob("[a-z]*.py"))
    assert [name for name, count in names.items() if count > 1] == []
