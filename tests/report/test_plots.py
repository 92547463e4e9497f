"""Each plot holds the numbers that it claims to, checked against closed-form solutions."""

import subprocess
import sys

import numpy as np
import pytest

from qlmm_qiskit import InputError, count_resources, find_best, pareto_front, verify
from qlmm_qiskit.report import plots

CHARGE = 1 - np.exp(-1)
SUPPLIES = np.linspace(0.25, 2, 8)


def points(axes, label):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_xydata().T


def highest_whiskers(axes):
    """The top of each box's whiskers: classical first, then quantum."""
    tops = {}
    for line in axes.lines:
        across, up = line.get_data()
        if len(across) == 2 and across[0] == across[1]:
            tops[across[0]] = max(up)
    return list(tops.values())


def test_trajectories_are_the_registers_contents(oracle):
    axes = plots.trajectories(oracle, find_best(oracle, seed=1)).axes[0]
    times, voltages = points(axes, "the answer")
    assert times == pytest.approx(np.linspace(0, 1, 21))
    assert voltages == pytest.approx(1.5 * (1 - np.exp(-times)), abs=0.01)
    (stored,) = oracle.design.formats
    places = (voltages - stored.offset) / stored.resolution
    assert places == pytest.approx(places.round(), abs=1e-6)
    dashed = [line.is_dashed() for line in axes.lines if len(line.get_xdata())]
    assert dashed == list(SUPPLIES > 1.5)


def test_a_trajectory_ends_at_its_event_and_can_be_drawn_against_a_state(charging):
    oracle = charging(
        equations=["x' = 2", "y' = -fall"],
        initial={"x": 0, "y": 0.53},
        candidates={"fall": [1, 2]},
        goal={"maximize": "x", "until": "y < 0", "tolerance": 0.05},
    )
    axes = plots.trajectories(oracle, against="x").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "y")
    ends = [np.nanmax(line.get_xdata()) for line in axes.lines[:2]]
    assert ends == pytest.approx([1.0, 0.5], abs=0.01)
    with pytest.raises(InputError, match="The states are x, y"):
        plots.trajectories(oracle, against="z")


def test_errors_set_the_same_method_in_double_precision_beside_the_gates(charging):
    oracle = charging(design={"startup": "euler", "formats": {"v": {"bits": 7}}})
    step, exact = 0.05, 2 * (1 - np.exp(-np.linspace(0, 1, 21)))
    voltages = [0.0, 2 * step]
    for _ in range(19):
        voltages.append(sum(voltages[-2:]) / 2 + 1.5 * step * (2 - voltages[-1]))

    classical, quantum = highest_whiskers(plots.errors(oracle).axes[0])
    # Errors are in proportion to the supply, and count until v has clearly passed its limit of 1.
    shares = SUPPLIES[:, None] / 2
    errors = np.abs(voltages - exact) * shares
    assert classical == pytest.approx(errors[exact * shares < 1.1].max(), rel=1e-5)
    assert quantum == pytest.approx(verify(oracle).max_error["v"], rel=1e-5)
    assert quantum != pytest.approx(classical, rel=0.1)


@pytest.mark.parametrize("design", [{"method": "rk4", "alpha": None}, {"numbers": "float"}])
def test_errors_of_a_baseline_and_of_floats(charging, design):
    floats = {"formats": {"v": {"exponent": 3, "mantissa": 12, "margin": 2, "bias": 2}}}
    oracle = charging(design=design | (floats if "numbers" in design else {}))
    classical, quantum = highest_whiskers(plots.errors(oracle).axes[0])
    assert 0 < classical < (1e-6 if "method" in design else 0.01)
    assert quantum == pytest.approx(verify(oracle).max_error["v"], rel=1e-5)


def test_a_long_tail_of_errors_makes_the_axis_logarithmic(oracle, charging):
    assert plots.errors(oracle).axes[0].get_yscale() == "linear"
    lopsided = charging(
        candidates={"supply": [0.01, 0.02, 0.03, 0.04, 0.05, 2]},
        design={"formats": {"v": {"bits": 20}}},
    )
    (axes,) = plots.errors(lopsided).axes
    assert axes.get_yscale() == "symlog"
    assert axes.get_ylim()[1] > max(highest_whiskers(axes))


def test_one_parameter_gives_a_curve_in_order_of_value(charging):
    oracle = charging(candidates={"supply": [2, 0.5, 1.5, 1, 1.75]})
    answer = find_best(oracle, seed=1)
    (axes,) = plots.objective(oracle, answer).axes
    supplies, values = points(axes, "feasible, by the gates")
    assert list(supplies) == [0.5, 1, 1.5]
    assert values == pytest.approx(supplies * CHARGE, abs=0.01)
    assert list(points(axes, "ruled out by the gates")[0]) == [1.75, 2]
    assert points(axes, "the answer")[:, 0] == pytest.approx([1.5, answer.value], rel=1e-12)


def test_a_time_register_does_not_confuse_the_candidates(charging):
    oracle = charging(
        goal={"minimize": "t", "until": "v > 0.7", "tolerance": 0.1},
        design={"readout": "time-register"},
    )
    supplies, times = points(plots.objective(oracle).axes[0], "feasible, by the gates")
    assert supplies == pytest.approx(SUPPLIES[4:])
    assert times == pytest.approx(-np.log(1 - 0.7 / supplies), abs=0.06)


def test_no_objective_gives_the_margin(charging):
    oracle = charging(goal={"at_end": ["v > 1"], "tolerance": 0.02})
    supplies, margins = points(plots.objective(oracle).axes[0], "feasible, by the gates")
    assert list(supplies) == [1.75, 2]
    assert margins == pytest.approx(supplies * CHARGE - 1, abs=1e-6)


def test_two_parameters_give_a_map(charging):
    oracle = charging(initial={"v": "v0"}, candidates={"supply": [0.5, 1, 2], "v0": [0.3, 0]})
    (mesh,) = plots.objective(oracle).axes[0].collections
    expected = np.array([0.5, 1, 2]) * CHARGE + np.array([[0], [0.3]]) * (1 - CHARGE)
    cells = mesh.get_array()
    assert cells.mask.tolist() == (expected > 1).tolist()
    assert cells.compressed() == pytest.approx(expected[expected < 1], abs=0.01)


def test_more_parameters_give_cuts_through_the_answer(charging):
    oracle = charging(
        equations=["v' = supply + extra - v"],
        initial={"v": "v0"},
        candidates={"supply": [1, 0.5, 0], "extra": [0.2, 0], "v0": [0.1, 0]},
    )
    every = plots.objective(oracle, find_best(oracle, seed=1)).axes
    assert [axes.get_xlabel() for axes in every] == ["supply", "extra", "v0"]
    extras, values = points(every[1], "feasible, by the gates")
    assert values == pytest.approx((1 + extras) * CHARGE + 0.1 * (1 - CHARGE), abs=0.01)


def test_a_huge_grid_is_sampled_from_end_to_end(charging):
    oracle = charging(candidates={"supply": {"start": 2, "stop": 0.25, "count": 1 << 36}})
    supplies, _ = points(plots.objective(oracle).axes[0], "reference solution")
    assert 100 < len(supplies) < 200
    assert supplies[[0, -1]] == pytest.approx([0.25, 2])


def test_qubits_against_depth_shows_the_front_and_this_design(oracle):
    (axes,) = plots.qubits_against_depth(oracle).axes
    front = [[point.qubits, point.depth] for point in pareto_front(oracle.problem)]
    assert axes.lines[0].get_xydata().tolist() == front
    cost = count_resources(oracle)
    assert list(points(axes, "this design")[:, 0]) == [cost.qubits, cost.depth]


def test_a_second_panel_shows_the_toffolis(oracle):
    front = pareto_front(oracle.problem)
    _, axes = plots.qubits_against_depth(oracle, front, toffoli_front=front).axes
    counted = [[point.qubits, count_resources(point.oracle).toffoli] for point in front]
    assert axes.lines[0].get_xydata().tolist() == counted
    assert points(axes, "this design")[1, 0] == count_resources(oracle).toffoli


def test_search_progress_runs_to_the_last_call(oracle):
    answer = find_best(oracle, seed=1)
    calls, values = points(plots.search_progress(oracle, answer).axes[0], "best so far")
    assert list(calls) == [each.oracle_calls for each in answer.progress] + [answer.oracle_calls]
    assert list(values) == [each.value for each in answer.progress] + [answer.value]


@pytest.mark.slow
def test_the_plots_leave_pyplot_alone():
    check = "import sys, qlmm_qiskit.report; sys.exit('matplotlib.pyplot' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
