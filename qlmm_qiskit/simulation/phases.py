"""Slots of exact phases, one phase for each lane, in the form that suits the size of a block.

`sliced_phases` documents the operations.
"""

from typing import Any

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from qlmm_qiskit.simulation import lane_phases, sliced_phases
from qlmm_qiskit.simulation.vectors import INLINE_OPTIONS, aligned_words


def allocate(slots: int, words: int, lanes: int) -> tuple[NDArray[np.int64], NDArray[np.uint64]]:
    """A ledger, and the memory that it points to, which must outlive it."""
    # Slots are reused, so the pages of all but the first few are never touched.
    memory = aligned_words(slots, sliced_phases.SLOT_VECTORS, words)
    ledger = np.zeros((slots, sliced_phases.LEDGER_FIELDS), np.int64)
    ledger[0, sliced_phases.ADDRESS] = memory.ctypes.data
    if words == 1:
        ledger[0, lane_phases.GROUPS] = -(-lanes // lane_phases.GROUP_LANES)
    return ledger, memory


def _by_block_size(narrow: Any, wide: Any) -> Any:
    def operation(*arguments: Any) -> Any:
        raise TypeError("only compiled code can work on phases")

    @overload(operation, jit_options=INLINE_OPTIONS, strict=False)
    def choose(*arguments: Any) -> Any:
        return (narrow if arguments[0].count == 1 else wide).py_func

    return operation


clear = _by_block_size(lane_phases.clear, sliced_phases.clear)
add = _by_block_size(lane_phases.add, sliced_phases.add)
transfer = _by_block_size(lane_phases.transfer, sliced_phases.transfer)
split = _by_block_size(lane_phases.split, sliced_phases.split)
export = _by_block_size(lane_phases.export, sliced_phases.export)
