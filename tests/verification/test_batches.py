import numpy as np
import pytest

from qlmm_qiskit import Problem
from qlmm_qiskit.verification.batches import Batches
from tests.oracles import decay


@pytest.mark.parametrize("sample", [None, 500])
@pytest.mark.parametrize("counts", [(40_001,), (2_501, 9)])
def test_a_sparse_register_is_tried_just_past_each_parameters_end(counts, sample):
    spans = {n: {"start": 1, "stop": 2, "count": c} for n, c in zip("ab", counts, strict=False)}
    grid = Problem(**decay().document | {"candidates": spans}).model.grid
    batches = Batches(grid, 2048, sample)
    tried = np.concatenate([each for n in range(len(batches)) for each in batches.chunks(n)])
    assert len(tried) < 1 << grid.bits
    positions = grid.positions(tried)
    outside = positions >= np.array(counts)[:, None]
    for place, count in enumerate(counts):
        assert np.any((positions[place] == count) & (outside.sum(axis=0) == 1))
