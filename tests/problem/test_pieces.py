import numpy as np
import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle_runs.legend import Axis, Legend
from qlmm_qiskit.problem import Problem, load
from tests.problem.examples import decay, objective, slopes, value


def pushed(goal="y", values=(0, 1, 5), pieces=4, **changes):
    table = {"k": [1, 2], "u": {"values": values, "pieces": pieces}}
    return decay(goal, **({"equations": ["y' = k*u(t)"], "candidates": table} | changes))


def named(*values):
    return {f"u[{index}]": each for index, each in enumerate(values)}


def test_each_piece_holds_on_its_own_stretch():
    problem = pushed(pieces=10, time=[0.1, 1.1])
    times = [0.1, 0.19, 0.2, 0.3, 0.7, 0.8, 1.1]
    found = [slopes(problem, t=t, k=1, **named(*range(10)))[0] for t in times]
    assert found == [0, 0, 1, 2, 6, 7, 9]


@pytest.mark.parametrize(
    ("goal", "changes", "expected"),
    [
        ("y", {}, 2 + 7 / 2),
        ("integral(u^2) + u + u(0.5)", {}, 27 / 4 + 1 + 5),
        ("y", {"equations": ["y' = h", "h = k*u + 1"], "initial": {"y": "u"}}, 1 + 7 / 2 + 1),
        ("y", {"equations": ["y' = k"], "jumps": {"every": 0.25, "y": "2*y + u"}}, 58.5),
    ],
)
def test_it_may_stand_anywhere(goal, changes, expected):
    assert objective(pushed(goal, **changes), k=2, **named(1, 0, 5, 1)) == pytest.approx(
        expected, abs=1e-4
    )


def test_a_jump_that_rounds_short_of_a_break_reads_the_piece_that_begins_there():
    problem = pushed(pieces=49, values=[0, 1], jumps={"every": "1/49", "y": "u"})
    read = [value(jump.values[0], **named(*range(49))) for jump in problem.model.jumps]
    assert read == list(range(1, 49))


def test_the_earliest_piece_is_lowest_and_all_decode_as_a_list(tmp_path):
    pushed().save(tmp_path / "saved.toml")
    grid = load(tmp_path / "saved.toml").model.grid
    index, candidate = 0b01_01_00_10_1, {"k": 2, "u": [5, 0, 1, 1]}
    assert (grid.count, grid.bits, grid.candidate(index)) == (162, 9, candidate)
    assert grid.describe(index) == "k = 2, u = [5, 0, 1 ×2]"
    axes = [Axis.model_validate(vars(each)) for each in grid.parameters]
    legend = Legend(kind="search", axes=axes, marked=[index], theory=1, guess=0.1)
    stored = Legend.model_validate_json(legend.model_dump_json())
    samples = stored.read("mock", 3, {index: 2, 0b110: 1})
    assert [outcome.values for outcome in samples.outcomes] == [candidate, None]


def test_one_piece_is_still_a_list():
    assert pushed(pieces=1).model.grid.candidate(2) == {"k": 1, "u": [1]}


@pytest.mark.parametrize("size", [1, 2, 5, 64, 1000])
def test_a_sample_of_sixty_pieces_is_valid_and_has_the_held_inputs(size):
    grid = pushed(values=[1, -1], pieces=60).model.grid
    sample = grid.sample(size)
    assert size * 0.7 <= len(sample) <= max(size, 2)
    assert grid.valid(sample).all()
    assert {-60, 60} <= set(grid.values(sample)[1:].sum(axis=0))
    assert len(grid.describe(int(sample[len(sample) // 2]))) < 120


def test_it_spreads_over_every_pair_and_finds_resonance():
    grid = pushed(values=[1, -1], pieces=60).model.grid
    inputs = grid.values(grid.sample(256))[1:]
    for first in range(60):
        for second in range(first):
            assert 0.08 < np.mean((inputs[first] > 0) & (inputs[second] < 0)) < 0.4
    # A square wave gives 2/π of the most, and random pieces about a third of that.
    for period in (8, 20, 60):
        assert np.abs(np.exp(2j * np.pi * np.arange(60) / period) @ inputs).max() > 0.55 * 60


def test_a_small_grid_is_sampled_whole():
    grid = pushed().model.grid
    assert grid.sample(162).tolist() == np.flatnonzero(grid.valid(np.arange(512))).tolist()


def test_a_traced_function_takes_it_as_an_argument():
    problem = Problem.from_function(
        lambda t, y, u: [u * t],
        (0, 2),
        [0],
        candidates={"u": {"values": np.array([0, 1]), "pieces": 2}},
        goal={"minimize": "y0", "tolerance": 0.01},
    )
    assert objective(problem, **named(0, 1)) == pytest.approx(1.5, abs=1e-5)


def test_only_unread_pieces_get_a_warning(recwarn):
    pushed()
    assert not recwarn
    with pytest.warns(UserWarning, match=r"nothing reads `u\[1\]`, `u\[3\]`"):
        pushed(equations=["y' = k"], jumps={"every": 0.5, "y": "u"})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"values": [0, 1]}, "pieces: missing. An input in pieces is"),
        ({"pieces": 2}, "values: missing"),
        ({"values": [0, 1], "piece": 2}, "Did you mean `pieces`"),
        ({"start": 0, "stop": 1, "count": 2, "pieces": 2}, "unknown key"),
        ({"values": [], "pieces": 2}, "the list is empty"),
        ({"values": 1, "pieces": 2}, "must be a list"),
        ({"values": [0, "y"], "pieces": 2}, "u.values, item 2: this must be one number"),
        ({"values": [0, 1], "pieces": 0}, "greater than or equal to 1"),
        ({"values": [0, 1], "pieces": 2.5}, "a whole number"),
        ({"values": [0, 1], "pieces": True}, "a whole number"),
        ({"values": [0], "pieces": 10**9}, "less than or equal to 62"),
        ({"values": [0, 1, 2], "pieces": 32}, "take 64 bits, and the limit is 62"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(InputError, match=message):
        pushed(equations=["y' = u"], candidates={"u": table})


def test_a_constant_cannot_hold_it():
    with pytest.raises(InputError, match="changes with `u`"):
        pushed(constants={"force": "2*u"})
