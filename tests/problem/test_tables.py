"""Tables as R, pandas and spreadsheets save them: their time column, rows, gaps and doses."""

import json
import pickle
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem, load
from tests.problem.examples import decay, objective

TABLES = Path(__file__).parent / "tables"
HOURS, LEVEL = np.array([2, 5, 10, 15, 20]), np.array([8.2, 6.0, 3.7, 2.3, 1.3])
DECAY = np.sum((10 * np.exp(-0.1 * HOURS) - LEVEL) ** 2)
T, Y = [0.1, 0.4, 1.0], [1.6, 0.9, 0.3]
FIT = "sum((y - data.y)^2)"
LONG = {
    "flask": [1, 2, 1, 2, 1, 3],
    "kind": ["red", "blue", "red", "blue", "red", ""],
    "hours": [0.1, 0.1, 0.4, 0.4, 1.0, 7],
    "y": [1.6, 1.1, 0.9, 0.2, 0.3, 0.0],
}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def squares(times, values):
    return np.sum((2 * np.exp(-2 * np.array(times)) - values) ** 2)


def fit(goal=FIT, **changes):
    return objective(decay(goal, **changes), k=2)


def refusal(goal=FIT, **changes):
    with pytest.raises(InputError) as caught:
        decay(goal, **changes)
    return str(caught.value)


def advised(message, key):
    """The value that a message says to give a key."""
    return tomllib.loads(re.search(rf"`({key} = [^`]*)`", message)[1])[key]


def twins(problem, folder):
    problem.save(folder / "saved.toml")
    return load(folder / "saved.toml"), pickle.loads(pickle.dumps(problem))


@pytest.mark.parametrize(
    ("name", "best", "value", "time", "rows"),
    [
        ("row_numbers", 0.1, DECAY, "hours", "2-6"),
        ("date_first", 0.1, DECAY, "day", "2-6"),
        ("row_labels", 0.1, DECAY, "t", "2-6"),
        ("pick_number", 0.1, DECAY, "time", "2-6"),
        ("pick_text", 0.1, DECAY, "time", "2-6"),
        ("gappy", 2, 0.0040157, "t", "1-6"),
        ("dose_table", 0.2, 0.0019716, "TIME", "2-7"),
        ("sparse_dose", 0.2, 0.0019716, "TIME", "2-7"),
    ],
)
def test_a_file_gives_its_true_fit_and_is_saved_whole(name, best, value, time, rows, tmp_path):
    problem = load(TABLES / f"{name}.toml")
    span = problem.document["candidates"]["k"]
    grid = np.linspace(span["start"], span["stop"], span["count"])
    values = [objective(problem, k=k) for k in grid]
    assert (grid[np.argmin(values)], min(values)) == pytest.approx((best, value), rel=1e-4)
    assert (problem.data_used.time, problem.data_used.rows) == (time, rows)
    for twin in twins(problem, tmp_path):
        assert (twin.model, twin.document) == (problem.model, problem.document)
        assert twin.data_used == problem.data_used
    assert Problem(**problem.document).model == problem.model


@pytest.mark.parametrize(
    ("name", "times", "values"),
    [
        ("time_s", [0.1, 0.2], [0.9, 0.7]),
        ("deccomma_nohead", [0.1, 0.2, 0.4], [1.5, 1.2, 0.7]),
        ("fortranD", [0.1, 0.2], [1.571, 1.178]),
    ],
)
def test_a_csv_file_gives_its_table(name, times, values):
    assert fit(data=TABLES / f"{name}.csv") == pytest.approx(squares(times, values))


def test_settings_with_no_header_are_passed_over_aloud(tmp_path):
    right = pytest.approx(squares([0.1, 0.2], [1.5, 1.2]))
    with pytest.warns(UserWarning, match="row 2, `Gain`, is passed over as a setting"):
        assert fit(data=TABLES / "settings.csv") == right
    headed = (TABLES / "settings.csv").read_text().replace("0.1,", "t,y\n0.1,")
    (tmp_path / "m.csv").write_text(headed)
    assert fit(data=tmp_path / "m.csv") == right


@pytest.mark.parametrize(
    "data",
    [
        {"id": [1, 2, 3], "Hours": T, "y": Y},
        {"X": [1, 2, 3], "y": Y, "elapsed time (min)": T},
        {"flask": [4, 4, 4], "t_h": T, "y": Y},
        {"depth": T, "y": Y, "sigma": [1, 3, 2]},
        {"depth": [0.4, 1.0, 0.1], "y": [0.9, 0.3, 1.6], "flask": [2, 2, 2]},
        {"x": T[::-1], "y": Y[::-1], "note": ["a", "b", "c"]},
        pd.DataFrame({"id": [7, 8, 9], "hours": T, "y": Y}).set_index("id"),
        pd.DataFrame({"day": T, "y": Y}, index=["a", "b", "c"]),
        pd.DataFrame({"day": T, "y": Y}, index=pd.date_range("2020", periods=3)),
        {**pd.DataFrame({"a": Y, "b": T, "y": Y}), "time": "b"},
    ],
)
def test_the_time_is_found(data, tmp_path):
    problem = decay(FIT, data=data)
    assert objective(problem, k=2) == pytest.approx(squares(T, Y))
    for twin in twins(problem, tmp_path):
        assert (twin.model, twin.data_used) == (problem.model, problem.data_used)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("run,x,y\n1,0.1,1.6\n2,0.4,0.9\n3,1,0.3\n", "x"),
        ("id,x,y\n4,0.1,1.6\n6,0.4,0.9\n9,1,0.3\n", "x"),
        ("y,x\n1.6,0.1\n0.9,0.4\n0.3,1\n", "x"),
        ("mass,age,y\n0.2,0.1,1.6\n0.3,0.4,0.9\n0.5,1,0.3\n", "age"),
        ("day,hours,y\n0,0.1,1.6\n0,0.4,0.9\n0,1,0.3\n", "hours"),
        ("x,hours,y\n0.1,0.9,1.6\n0.4,0.2,0.9\n1,0.5,0.3\n", "x"),
        ("t,time,y\n20,0.1,1.6\n21,0.4,0.9\n20,1,0.3\n", "time"),
        ("time,x,y\n09:00,0.1,1.6\n09:24,0.4,0.9\n10:00,1,0.3\n", "x"),
        ("date,hour,x,y\n2021-03-01,1,0.1,1.6\n2021-03-02,0,0.4,0.9\n2021-03-03,1,1,0.3\n", "x"),
        ("1,0.1,1.6\n2,0.4,0.9\n3,1,0.3\n", "y0"),
    ],
)
def test_a_time_that_is_in_doubt_is_asked_for(text, time, tmp_path):
    (path := tmp_path / "m.csv").write_text(text)
    goal = FIT.replace("data.y", "data.y1") if time == "y0" else FIT
    assert "`time = " in refusal(goal, data=path)
    problem = decay(goal, data={"file": path, "time": time})
    assert objective(problem, k=2) == pytest.approx(squares(T, Y))
    for twin in twins(problem, tmp_path):
        assert (twin.model, twin.data_used) == (problem.model, problem.data_used)


def test_the_time_that_a_refusal_offers_works():
    data = {"id": [1, 2, 3], "x": T, "y": Y}
    time = advised(refusal(data=data), "time")
    assert fit(data=data | {"time": time}) == pytest.approx(squares(T, Y))


def test_a_lookup_table_needs_no_time(tmp_path):
    data = {"id": [1, 2], "height": [0, 4], "area": [1, 9]}
    problem = decay("interp(k, data.height, data.area)", data=data)
    assert (objective(problem, k=2), problem.data_used.time) == (5, None)
    assert all(twin.document == problem.document for twin in twins(problem, tmp_path))


def test_a_table_that_a_release_saved_keeps_its_time(tmp_path):
    decay("y").save(path := tmp_path / "p.toml")
    text = path.read_text().replace('minimize = "y"', f'minimize = "{FIT}"')
    text += f"[data]\nmass = {T}\nhours = [0.2, 0.3, 0.5]\ny = {Y}\n"
    path.write_text(text)
    with pytest.warns(UserWarning, match="`mass`, is taken for the time") as caught:
        assert objective(load(path), k=2) == pytest.approx(squares(T, Y))
    path.write_text(text + f'time = "{advised(str(caught[0].message), "time")}"\n')
    assert objective(load(path), k=2) == pytest.approx(squares(T, Y))


@pytest.mark.parametrize(
    "select",
    [
        {"flask": 1},
        {"kind": "red"},
        {"Kind": "red", "flask": np.int64(1)},
        {"flask": "1"},
        {"kind": "red", "flask": [1, 2]},
    ],
)
def test_select_keeps_the_rows_that_match(select, tmp_path):
    problem = decay(FIT, data=LONG | {"select": select, "y": [1.6, "<0.01", 0.9, 0.2, 0.3, 0]})
    assert objective(problem, k=2) == pytest.approx(squares(T, Y))
    used = problem.data_used
    assert (used.rows, used.rows_used, used.rows_in_all) == ("1, 3, 5", 3, 6)
    for twin in twins(problem, tmp_path):
        assert (twin.model, twin.data_used.rows) == (problem.model, used.rows)
        assert twin.document == problem.document


@pytest.mark.parametrize("slip", ["Red", "red.", "réd"])
def test_a_label_that_is_spelt_two_ways_is_warned_of(slip):
    data = LONG | {"kind": [slip, *LONG["kind"][1:]]}
    with pytest.warns(UserWarning, match=f"also holds `{slip}`"):
        decay(FIT, data=data | {"select": {"kind": "red"}})
    with pytest.warns(UserWarning, match=f"also holds `{slip}`"):
        decay("sum(where(data.kind == 'red', y - data.y, 0))", data=data)
    assert fit(data=data | {"select": {"kind": ["red", slip]}}) == pytest.approx(squares(T, Y))


def test_labels_that_look_empty_or_true_can_be_selected(tmp_path):
    rows = ["none;TRUE;0,5;1,5", "NA;TRUE;0,5;<0,1", "drug;FALSE;0,5;3", "none;FALSE;1;0,25"]
    (path := tmp_path / "m.csv").write_text("\n".join(["arm;ok;t;y", *rows]))
    problem = decay(FIT, data={"file": path, "select": {"arm": "none", "ok": True}})
    for each in (problem, *twins(problem, tmp_path)):
        assert objective(each, k=2) == pytest.approx(squares([0.5], [1.5]))


@pytest.mark.parametrize(
    "condition",
    [
        "data.flask == 1",
        "one == data.flask",
        "data.kind == 'red'",
        'data.kind == "red" # it\'s red',
        "'red' == data.kind",
        "data.kind != 'blue' and data.kind != ''",
        "not (data.flask == 2 or t == 7)",
        "data.flask ≠ 2 and t < 2",
    ],
)
def test_where_chooses_rows(condition):
    condition, _, comment = condition.partition("#")
    goal = f"sum(where({condition}, (y - data.y)^2, 0)) #{comment}"
    assert fit(goal, data=LONG, constants={"one": 1}) == pytest.approx(squares(T, Y))


def test_each_row_needs_only_the_cells_of_its_own_branch():
    data = {"t": [0.1, 0.4, 1], "n": [1, 2, 1], "a": [1.6, "", 0.3], "b": ["", 0.9, ""]}
    for condition in ("data.n == 1", "data.n < 2"):
        goal = f"sum(where({condition}, (y - data.a)^2, 3*(y - data.b)^2))/sum(1)"
        expected = (squares([0.1, 1], [1.6, 0.3]) + 3 * squares([0.4], [0.9])) / 3
        assert fit(goal, data=data) == pytest.approx(expected)


GAPS = {"t": [0.1, 0.2, 0.4, 1], "y": [1.6, "", 0.9, 0.3], "z": ["", 1, "", 0.5]}
OF_Y, OF_Z = squares(T, Y), squares([0.2, 1], [1, 0.5])


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        (f"sqrt({FIT}/sum(1))", np.sqrt(OF_Y / 3)),
        (f"{FIT}/(sum(1) - 1) + sum((y - data.z)^2)/sum(1)", OF_Y / 2 + OF_Z / 2),
        (f"{FIT}/sum(where(t < 0.5, 1, 0))", OF_Y / 2),
        ("y(0)*sum(1) + 0*sum(data.y)", 8),
    ],
)
def test_a_count_is_of_the_rows_beside_it(goal, expected):
    assert fit(goal, data=GAPS) == pytest.approx(expected)


def test_a_count_beside_two_series_warns_and_its_advice_works():
    both = f"({FIT} + sum((y - data.z)^2))"
    with pytest.warns(UserWarning, match="take different rows") as caught:
        assert fit(f"{both}/sum(1)", data=GAPS) == pytest.approx((OF_Y + OF_Z) / 4)
    count = re.search(r"write `(.*)`", str(caught[0].message))[1]
    goal = f"{both}/({count.replace('NAME', 'y')} + {count.replace('NAME', 'z')})"
    assert fit(goal, data=GAPS) == pytest.approx((OF_Y + OF_Z) / 5)


def test_a_mean_over_chosen_rows_is_told_to_choose_them_in_its_count():
    total = "sum(where(data.flask == 1, (y - data.y)^2, 0))"
    with pytest.warns(UserWarning, match="also counts the 3 rows"):
        assert fit(f"{total}/sum(1)", data=LONG) == pytest.approx(squares(T, Y) / 6)
    mean = f"{total}/sum(where(data.flask == 1, 1, 0))"
    assert fit(mean, data=LONG) == pytest.approx(squares(T, Y) / 3)


def test_a_measurement_is_never_made_up_and_never_lost_in_silence():
    equations = ["y' = -k*y", "miss = y - data.y"]
    data = GAPS | {"sigma": [1] * 4, "u": [0, "", "", 0.9]}
    assert fit("sum((miss/data.sigma)^2)", data=data, equations=equations) == pytest.approx(OF_Y)
    with pytest.warns(UserWarning, match=r"leaves out 1 of the values of `data.y`.*row 3") as seen:
        decay(
            "sum((y + data.u - data.y)^2)",
            data=data | {"y": [1.6, 1.2, 0.9, 0.3], "u": [0, 0.1, "", 0.9]},
        )
    bridged = re.search(r"`(interp.*)`", str(seen[0].message))[1]
    expected = squares(T, np.array(Y) - [0, 0.3, 0.9])
    assert fit(f"sum((y + {bridged} - data.y)^2)", data=data) == pytest.approx(expected)


def test_a_row_without_a_value_is_named_and_can_be_left_out():
    with pytest.raises(InputError, match=r"row 1 of \[data\] \(t = 0\), where data.y = 0") as found:
        load(TABLES / "log_zero.toml")
    document = tomllib.loads((TABLES / "log_zero.toml").read_text())
    form = re.search(r"`(sum\(where.*)`", str(found.value))[1]
    document["goal"]["minimize"] = form.replace("…", "(log(y) - log(data.y))^2")
    assert objective(Problem(**document), k=1) == pytest.approx(0.0010716, rel=1e-4)


DOSES = {"t": [0, 0.25, 0.5, 0.5, 1], "amt": [1, "", 3, "", ""], "site": list("aabba")}
DOSE = {"at": "data.t", "y": "y + data.amt"}
E2 = np.exp(-2)


@pytest.mark.parametrize(
    ("jump", "expected"),
    [
        (DOSE, 3 * E2 + 3 / np.e),
        (DOSE | {"at": ["data.t/2 + 0.25"]}, 2 * E2 + np.exp(-1.5) + 3 / np.e),
        (DOSE | {"at": [0, 0.25, 0.5]}, 3 * E2 + 3 / np.e),
        (DOSE | {"y": "y + k*t*data.amt"}, 2 * E2 + 3 / np.e),
        (DOSE | {"y": "y + where(data.site == 'b', data.amt, 0)"}, 2 * E2 + 3 / np.e),
        (DOSE | {"y": "data.amt"}, 3 / np.e),
    ],
)
def test_an_empty_cell_is_no_dose(jump, expected):
    assert fit("y", data=DOSES, jumps=jump) == pytest.approx(expected)


def test_a_row_without_an_amount_sets_no_other_state():
    changes = {"equations": ["y' = -k*y", "n' = 0"], "initial": {"y": 2, "n": 0}}
    assert fit("n", data=DOSES, jumps=DOSE | {"n": "n + 1"}, **changes) == pytest.approx(2)


def test_advice_on_doses_gives_the_doses():
    right = pytest.approx(3 * E2 + 3 / np.e)
    at = advised(refusal("y", data=DOSES, jumps={"every": 0.125, "y": DOSE["y"]}), "at")
    assert fit("y", data=DOSES, jumps=DOSE | {"at": at}) == right
    with pytest.warns(UserWarning, match="`data.amt` is empty in row 2.*`data.amt` by itself"):
        decay("y", data=DOSES, jumps={"at": [0.25], "y": "y + interp(t, data.t, data.amt)"})
    twice = DOSES | {"amt": [1, "", 3, 5, ""], "site": list("aaaba")}
    assert "both set `y` at one time. Keep one series with `select`" in refusal(
        "y", data=twice, jumps=DOSE
    )
    assert fit("y", data=twice | {"select": {"site": "a"}}, jumps=DOSE) == right


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (LONG | {"time": "hour"}, {}, "no column `hour`.*Did you mean `hours`"),
        (LONG | {"time": "kind"}, {}, "`kind` is the time, but row 1 has 'red'"),
        ({"t": [0, 1], "time": [0, 2], "u": [1, 2]}, {"goal": "data.u"}, "both `t` and `time`"),
        (LONG | {"time": 2}, {}, "To name the time column"),
        (LONG | {"select": {"kind": "Red"}}, {}, "no row has kind = 'Red'.*`red`, `blue`"),
        (LONG | {"select": {"kind": "red", "flask": 2}}, {}, "no row matches all.*holds `1`"),
        (LONG | {"select": {"flsk": 1}}, {}, "Did you mean `flask`"),
        (LONG | {"select": {"flask": {"a": 1}}}, {}, "must be a number, text"),
        (LONG | {"select": "flask == 1"}, {}, "To choose rows"),
        ({"file": "m.csv", "time": [1]}, {}, "names a column"),
        ({"file": "m.csv", "selct": {}}, {}, "Did you mean `select`"),
        (LONG, {"goal": "sum(where(data.kind == 'Red', y, 0))"}, "holds `red`, `blue`"),
        (LONG, {"goal": "sum(where(data.kind == red, y, 0))"}, "write `'red'`"),
        (LONG, {"goal": "sum(where(data.flask == k, y, 0))"}, "with a constant"),
        (LONG, {"goal": "sum(where(y == 1, y, 0))"}, "only a column takes =="),
        (LONG, {"goal": "sum(where(y != 'a', y, 0))"}, "only with a column"),
        (LONG, {"goal": "where(data.flask == 1, y, 0)"}, "only in `sum"),
        (LONG, {"goal": "sum(where(data.flask == 1 and data.kind == 'blue', y, 0))"}, "no row"),
        ({"t": T, "y": Y, "s": [1, 0, 1]}, {"goal": "sum(y/data.s)"}, "row 2 .*data.s = 0"),
        ({"t": T, "y": [1, 1, 0]}, {"goal": "sum(log(data.y*y))"}, "row 3 .*data.y = 0"),
        ({"t": [0], "y": [1]}, {"goal": "sum(log(y - 2) - data.y)"}, "row 1 .* y = 2"),
        (DOSES | {"t": [0, 1, 2, 3, 4]}, {"jumps": DOSE}, "row 3 .* outside the run"),
        (DOSES | {"amt": [""] * 5}, {"jumps": DOSE}, "no row of .data. makes a jump"),
        (DOSES, {"jumps": DOSE | {"at": "data.t + y"}}, "only on its columns"),
        ({"t": np.linspace(0, 1, 1500), "amt": [1] * 1500}, {"jumps": DOSE}, "1,000 jumps"),
    ],
)
def test_refusal(data, changes, message):
    assert re.search(message, refusal(**({"goal": "y", "data": data} | changes)))


def test_a_pinned_file_gives_the_answer_and_says_which_rows_it_used(tmp_path, capsys):
    from qlmm_qiskit.cli import main

    source = (TABLES / "pick_text.toml").read_text().replace('"long_table.csv"', '"m.csv"')
    source = source.replace("[candidates]", "select = { flask = [1, 2] }\n[candidates]")
    (tmp_path / "m.csv").write_bytes((TABLES / "long_table.csv").read_bytes())
    (tmp_path / "p.toml").write_text(source + '[design]\nmethod = "rk4"\nsteps = 20\n')
    assert main(["design", str(tmp_path / "p.toml"), "-o", str(tmp_path / "q.toml")]) == 0
    assert "m.csv: time from `time`; 5 of 8 rows (lines 2-6)" in capsys.readouterr().out
    (tmp_path / "m.csv").unlink()
    assert main(["search", str(tmp_path / "q.toml"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["best"] == {"k": pytest.approx(0.1)}
    assert found["data"] == {
        "file": "m.csv",
        "time": "time",
        "select": {"flask": [1, 2]},
        "rows": "2-6",
        "rows_used": 5,
        "rows_in_all": 8,
    }
