"""The sections that only some problems have: a fit, an input in pieces, and the estimates."""

import numpy as np
import pytest
from scipy import stats

from qlmm_qiskit import InputError, Problem, estimate_mean, find_best, plots, write_report
from qlmm_qiskit.report.residuals import residuals
from tests.report.test_page import Page
from tests.report.test_plots import CHARGE, points

TIMES = np.array([0.13, 0.5, 0.77, 1.0])
DATA = {"t": TIMES.tolist(), "v": (1.25 * (1 - np.exp(-TIMES))).tolist(), "gain": [1, 2, 2, 3]}


def page_of(oracle, tmp_path):
    write_report(oracle, tmp_path / "report.html", seed=1, front=False)
    page = Page(tmp_path / "report.html")
    assert "Not drawn" not in page.text
    return page.text


@pytest.mark.parametrize(
    ("objective", "pairs"),
    [
        ("sum((data.v - 2*v)^2)", [("data.v", "2*v")]),
        ("sum(abs((v - data.v)/data.gain))", [("data.v", "v")]),
        ("sum((v/data.v - 1)^2)", [("data.v", "v")]),
        ("sum((log(v) - log(data.v))^2)", [("log(data.v)", "log(v)")]),
        ("sum((data.gain*v - data.v)^2)", [("data.v", "data.gain*v")]),
        ("sum(where(t > 0.3, (v - data.v)^2, 0))", [("data.v", "v")]),
        (
            "sum((v - data.v)^2 + (supply*t - data.gain)^2)",
            [("data.gain", "supply*t"), ("data.v", "v")],
        ),
        ("sum(v*data.gain) + v(0.5)", []),
    ],
)
def test_what_a_sum_compares(objective, pairs):
    problem = Problem(
        equations=["v' = supply - v"],
        time=(0, 1),
        initial={"v": 0.1},
        candidates={"supply": [1, 2]},
        data=DATA,
        goal={"minimize": objective, "tolerance": 0.1},
    )
    assert sorted((str(r.measured), str(r.predicted)) for r in residuals(problem.model)) == pairs


@pytest.mark.parametrize("gain", ["", "data.gain*"])
def test_a_fit_is_drawn_against_its_data(charging, tmp_path, gain):
    gains = np.array(DATA["gain"]) if gain else 1
    data = DATA | {"v": (gains * np.array(DATA["v"])).tolist()}
    goal = {"minimize": f"sum(({gain}v - data.v)^2)", "tolerance": 0.1}
    oracle = charging(data=data, goal=goal)
    (axes,) = plots.fit(oracle, find_best(oracle, seed=1)).axes
    assert points(axes, "the data") == pytest.approx(np.array([TIMES, data["v"]]))
    times, fitted = points(axes, "the answer, by the gates")
    assert fitted == pytest.approx(gains * 1.25 * (1 - np.exp(-times)), abs=0.02)
    if not gain:
        text = page_of(oracle, tmp_path)
        assert "The fit against its data" in text
        assert "4 rows of t, v, gain" in text


def test_the_best_input_is_drawn_over_time(charging, tmp_path):
    oracle = charging(
        candidates={"supply": {"values": [0, 1, 2], "pieces": 2}},
        goal={"maximize": "v - 2*v(0.5)", "tolerance": 0.05},
    )
    answer = find_best(oracle, seed=1)
    (stairs,) = plots.best_input(oracle, answer).axes[0].patches
    values, edges, _ = stairs.get_data()
    assert (values.tolist(), edges.tolist()) == ([0, 2], [0, 0.5, 1])

    times, changed = points(plots.objective(oracle, answer).axes[0], "feasible, by the gates")
    rise = 1 - np.exp(-0.5)
    inputs = np.array([[1, 2], [2, 2], [0, 0], [0, 1], [0, 2]])
    assert times.tolist() == [0.25, 0.25, 0.75, 0.75, 0]
    assert changed == pytest.approx(inputs @ [-rise * (1 + rise), rise], abs=0.05)
    text = page_of(oracle, tmp_path)
    assert "supply = [0, 2]" in text
    assert "20 of up to h = 0.05, in 2 stretches" in text
    assert "on each of 2 equal stretches of time, one of 0, 1, 2" in text


def test_distributions_bring_the_estimates(charging, tmp_path):
    oracle = charging(candidates={"supply": {"normal": [1.4, 0.2], "count": 256}})
    ends = CHARGE * stats.norm(1.4, 0.2).ppf((np.arange(256) + 0.5) / 256)
    mean = estimate_mean(oracle, seed=1)
    (stairs,) = plots.distribution(oracle, mean).axes[0].patches
    shares, edges, _ = stairs.get_data()
    assert shares.sum() == pytest.approx(np.mean(ends < 1), abs=0.01)
    centre = np.average((edges[1:] + edges[:-1]) / 2, weights=shares)
    assert centre == pytest.approx(ends[ends < 1].mean(), abs=0.01)

    interval, reach = plots.narrowing(mean).axes
    assert points(interval, "the estimate").ravel().tolist() == [mean.oracle_calls, mean.mean]
    assert reach.lines[0].get_ydata()[-1] <= 0.02 < reach.lines[0].get_ydata()[0]
    text = page_of(oracle, tmp_path)
    for fact in [
        "normal with mean 1.4 and standard deviation 0.2, in 256 equally likely values",
        " to ".join(mean.shown_interval),
        "Probability of being feasible: the interval as it narrows",
        "0.391% lies beyond",
    ]:
        assert fact in text


@pytest.mark.parametrize("plot", [plots.fit, plots.best_input])
def test_a_plot_that_does_not_apply_is_refused(oracle, plot):
    with pytest.raises(InputError, match=r"no `sum`|no parameter has `pieces`"):
        plot(oracle, find_best(oracle, seed=1))
