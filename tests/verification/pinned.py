"""Small pinned problems whose grids take many batches, and ways to watch a verification."""

import numpy as np

from qlmm_qiskit import Problem, progress, verify


def decay(candidates=None, *, tolerance=0.02, **design):
    """It keeps a tolerance of 0.02, and has faults to find at 0.001."""
    candidates = candidates or {"c": {"start": 0.5, "stop": 1.5, "count": 500_000}}
    return Problem(
        equations=["x' = -c*x"],
        time=[0, 1],
        initial={"x": " * ".join(["1", *(name for name in candidates if name != "c")])},
        candidates=candidates,
        goal={"minimize": "x", "at_end": ["x > 0.3"], "tolerance": tolerance},
        design={"steps": 16, "alpha": [-0.5, -0.5], "formats": {"x": {"bits": 12}}} | design,
    )


def watched(oracle, on_batch=lambda done: None, **options):
    """The verification, and each count of finished batches that it reported."""
    counts = []

    def listen(task, done, total):
        if task == "Verifying":
            counts.append(done)
            on_batch(done)

    with progress.listening(listen):
        return verify(oracle, **options), counts


def assert_same(one, other):
    assert one == other
    np.testing.assert_array_equal(one._findings.feasible, other._findings.feasible)
    np.testing.assert_array_equal(one._findings.scores, other._findings.scores)
