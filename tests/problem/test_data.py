import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem, load
from tests.problem.examples import decay, objective, slopes

T, Y = [0.1, 0.2, 0.4, 0.8, 1.0], [1.571, 1.178, 0.731, 0.249, 0.158]
FIT = "sum((y - data.y)^2)"
FRAME = pd.DataFrame({"t": T, "y": Y})


def squares(times, values):
    return np.sum((2 * np.exp(-2 * np.array(times)) - values) ** 2)


@pytest.mark.parametrize(
    "data",
    [
        {"t": T, "y": Y},
        {"y (g/L)": np.array(Y[::-1]), "Time [h]": pd.Series(T[::-1]), "note": list("abcde")},
        {"T": T, "Y": Y},
        {"t": T, "Y": T, "y": Y},
        {"hours": T, "y": np.array(Y)[:, None]},
        {"T": [300] * 5, "time": T, "y": Y},
        {"t": [*T, 7, None], "y": [*Y, np.nan, ""]},
        {"t": [*T, 0.5], "y": np.ma.array([*Y, 9], mask=[0] * 5 + [1])},
        np.column_stack([T, Y]),
        (T, Y),
        [np.array(T), np.array(Y)],
        list(zip(T, Y, strict=True)),
        FRAME,
        FRAME.to_records(index=False),
        FRAME.to_dict("records"),
        FRAME.set_index("t"),
        FRAME.set_index("t")["y"],
        FRAME.set_index("t").rename_axis(None).assign(T=300),
        FRAME.rename(columns={"t": "hours"}).sort_values("y"),
        FRAME.reindex(range(7)).astype("Float64"),
        pd.DataFrame(FRAME.to_numpy()),
    ],
)
def test_every_container_gives_the_same_fit(data):
    (found,) = decay(FIT, data=data).model.goal.sums
    assert (found.times, found.rows) == (tuple(T), tuple((y,) for y in Y))


def test_each_sum_has_the_rows_that_it_needs():
    data = {"t": [0, 0.5, 0.5, 1], "y": [2, 0.7, 0.8, ""], "z": ["", 1, "", 0.3]}
    goal = f"{FIT}/sum(1) + sum(miss^2) + sum(t*data.t)"
    problem = decay(goal, data=data, equations=["y' = -k*y", "miss = y - data.z"])
    expected = squares([0, 0.5, 0.5], [2, 0.7, 0.8]) / 3 + squares([0.5, 1], [1, 0.3]) + 1.5
    assert objective(problem, k=2) == pytest.approx(expected)


def test_a_column_is_an_input_outside_a_sum():
    data = {"t": [-9, -1, 0.25, 0.5, 0.5, 2], "u": [0, 4, "", 1, 1, 7], "x": [0, 1, 2, 3, 3, 5]}
    equations = ["y' = data.u + k*interp(y, data.x, data.u)", "h = data.u(t)"]
    problem = decay("h(0.75) + h", data=data, equations=equations, initial={"y": "data.u"})
    assert slopes(problem, t=0.25, y=4, k=10) == pytest.approx([1.5 + 40])
    assert problem.model.states[0].initial == 2
    assert objective(problem, k=0) == pytest.approx(2 + 3)


def test_a_traced_function_takes_a_column_by_name():
    problem = Problem.from_function(
        lambda t, y, k, u: u - k * y,
        (0.1, 1),
        [2],
        args=("k", "data.y"),
        data=FRAME,
        candidates={"k": [1]},
        goal={"tolerance": 1},
    )
    assert slopes(problem, t=0.2, y0=1, k=1) == pytest.approx([0.178])


def test_a_saved_problem_stands_alone(tmp_path, monkeypatch):
    (tmp_path / "fit").mkdir()
    (tmp_path / "fit" / "m.csv").write_text("file,y (mg),θ\n0,2,\n1,,3\n")
    decay("y").save(tmp_path / "fit" / "p.toml")
    text = (
        (tmp_path / "fit" / "p.toml").read_text().replace('minimize = "y"', f'minimize = "{FIT}"')
    )
    (tmp_path / "fit" / "p.toml").write_text(text + '[data]\nfile = "m.csv"\n')
    monkeypatch.chdir(tmp_path)
    problem = load("fit/p.toml")
    assert decay(FIT, data=tmp_path / "fit" / "m.csv").model == problem.model
    (tmp_path / "fit" / "m.csv").unlink()
    problem.save("saved.toml")
    for twin in (
        load("saved.toml"),
        pickle.loads(pickle.dumps(problem)),
        Problem(**problem.document),
    ):
        assert twin.model == problem.model
        assert twin.document["data"] == {"file": [0, 1], "y": [2, ""], "θ": ["", 3]}


@pytest.mark.slow
def test_a_long_table_is_saved_and_reopened(tmp_path):
    times = np.linspace(0, 1, 100_000)
    np.savetxt(tmp_path / "long.csv", np.column_stack([times, np.sin(times)]), "%.17g", ",")
    problem = decay(FIT, data=tmp_path / "long.csv", equations=["y' = k*data.y"])
    problem.save(tmp_path / "p.toml")
    saved = load(tmp_path / "p.toml").model
    assert saved == problem.model
    assert saved.goal.sums[0].times == tuple(times)


def test_the_documented_examples_state_one_problem(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "data.md").read_text("utf-8")
    toml, python = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    (tmp_path / "p.toml").write_text(toml)
    exec(python, names := {})
    assert names["problem"].model == load(tmp_path / "p.toml").model
    assert objective(names["problem"], k=2) == pytest.approx(squares(T, Y))


INPUT = {"equations": ["y' = k*data.y"], "goal": "y"}


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (None, {}, r"no \[data\] table"),
        ({}, {}, "is empty"),
        ({"t": [], "y": []}, {}, "no rows"),
        ({"t": T, "y1": Y}, {}, "no column `y`.*Did you mean `y1`"),
        ({"t": T, "y": Y[1:]}, {}, "`y` has 4 values, but `t` has 5"),
        ({"t": T, "y": 3}, {}, "must be a list"),
        ({"t": T, "y": [1, 2, "x", 4, 5]}, {}, "row 3 has 'x'"),
        ({"t": T, "y": [1, 2, 3, np.inf, 10**400]}, {}, "row 4 has inf"),
        ({"t": T, "y": [""] * 5}, {}, "no row of .data. has a value"),
        ({"t": [0, None], "y": [1, 2]}, {}, "row 2 has values but no time"),
        ({"t": T, "time": T, "y": Y}, {}, "both `t` and `time`"),
        ({"hours": T, "T": Y, "y": Y}, {}, "both `hours` and `T`"),
        ({"t": T, "y (K)": Y, "y (C)": Y}, {}, "two columns have this name"),
        ({"t": [0, 2], "y": [1, 2]}, {}, "row of .data. at t = 2, outside the run"),
        ({"t": range(200_001), "y": range(200_001)}, {}, "200,000 rows"),
        (FRAME, {"goal": {"minimize": FIT, "until": "y < 1"}}, "Leave out `until`"),
        (FRAME, INPUT, r"from t = 0.1 to 1, but .*`interp\(t, data.t, data.y\)`"),
        ({"t": [0, 1, 1], "y": [1, 2, 3]}, INPUT, "both 2 and 3 at t = 1"),
        (FRAME, {"goal": "data['y']"}, "`data.NAME`"),
        ({"t": T, "seen": Y}, {"goal": "sum(y - seen)"}, "is `data.seen`"),
        (np.array([T, Y]), {}, "on its side"),
        (np.array(Y), {}, "no rows and columns"),
        (7, {}, "no table"),
        (FRAME.rename(columns={"t": "hours"})[1:], {}, "either the index or `hours`"),
        (FRAME[["y"]].set_axis(pd.date_range("2020", periods=5)), {}, "dates or durations"),
        (FRAME[["y"]].set_axis(pd.to_timedelta(T, "h")), {}, "dates or durations"),
        ({"file": "absent.csv"}, {}, "absent.csv: cannot read the file"),
        ({"file": "x.csv", "y": Y}, {}, "either in the file or here"),
    ],
)
def test_refusal(data, changes, message):
    with pytest.raises(InputError, match=message):
        decay(**({"goal": FIT, "data": data} | changes))
