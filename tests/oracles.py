"""What the tests of whole oracles share."""

from pathlib import Path

import numpy as np

from qlmm_qiskit import Problem, load
from qlmm_qiskit.simulation import Simulator

CIRCUITS = Path(__file__).parent.parent / "circuits"


def example(name):
    return load(CIRCUITS / f"{name}.toml")


def decay(goal=None, **design):
    """x' = -a·x on five candidates, solved by exp(-a·t); the design is pinned by default."""
    pinned = {"steps": 24, "alpha": [-0.5, -0.5, 0], "formats": {"x": {"bits": 14}}}
    return Problem(
        equations=["x' = -a*x"],
        time=[0, 1],
        initial={"x": 1},
        candidates={"a": {"start": 0.5, "stop": 2.5, "count": 5}},
        goal={"tolerance": 0.01} | (goal or {"minimize": "x", "always": ["x > 0.18"]}),
        design={key: value for key, value in (pinned | design).items() if value is not None},
    )


def marked(circuit):
    """The contents of the search register that a bit oracle flags; all else must be restored."""
    places = {each.name: tuple(circuit.find_bit(q).index for q in each) for each in circuit.qregs}
    search = places["candidate"] + places.get("time", ())
    lanes = np.arange(1 << len(search))
    run = Simulator(circuit).run({search: lanes})
    assert run.zero(places["work"]).all()
    assert (run.read(search) == lanes).all()
    assert not run.phase.any()
    assert not run.uncorrected.any()
    assert not run.unread
    return set(np.flatnonzero(run.read(places["flag"])).tolist())
