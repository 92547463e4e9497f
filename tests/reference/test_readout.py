import numpy as np
import pytest

from qlmm_qiskit.reference import read_steps

EQUATIONS = ("x' = 1; y' = p", {"x": 0, "y": 0}, 1)


def by_definition(times, x, y, p, peak, interpolate):
    """Objective, the three margins and the end time, for one lane."""
    g, objective, always, at_end = y - 1, x * x + p, 9 - x - times, x * y
    stop = next((n for n in range(len(times)) if g[n] > 0), len(times))

    def end(values):
        if interpolate and 0 < stop < len(times):
            theta = g[stop - 1] / (g[stop - 1] - g[stop])
            return values[stop - 1] + theta * (values[stop] - values[stop - 1])
        return values[max(stop - 1, 0)]

    least = min([*always[:stop], end(always)])
    value = max([*objective[:stop], end(objective)]) if peak else end(objective)
    return value, least, end(at_end), g.max(), end(times)


@pytest.mark.parametrize("peak", [False, True])
@pytest.mark.parametrize("interpolate", [False, True])
def test_random_steps_are_read_as_defined(build, peak, interpolate):
    goal = {"always": ["x + t < 9"], "at_end": ["x*y > 0"], "until": "y > 1"}
    model = build(*EQUATIONS, minimize="peak(x^2 + p)" if peak else "x^2 + p", **goal)
    rng, times = np.random.default_rng(2), np.linspace(0, 1, 9)
    states, p = rng.normal(size=(9, 2, 500)), rng.normal(size=(1, 500))
    outcome = read_steps(model, times, states, p, interpolate=interpolate)
    expected = [
        by_definition(times, *states[..., i].T, p[0, i], peak, interpolate) for i in range(500)
    ]
    found = np.vstack([outcome.objective, outcome.margins, outcome.end_time])
    np.testing.assert_allclose(found.T, expected, atol=1e-12)


def read(model, *lanes, **options):
    """Each lane is its values of x and of y."""
    states = np.array(lanes, dtype=float).T
    return read_steps(model, np.arange(len(states)), states, np.ones((1, len(lanes))), **options)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_value_matters_only_while_live(build, bad):
    model, y = build(*EQUATIONS, minimize="x", until="y > 1"), [0, 0, 2, 3]
    lanes = [([0, bad, 2, 3], y), ([0, 1, bad, 3], y), ([0, 1, 2, bad], [0, 0, 2, bad])]
    outcome = read(model, *lanes)
    np.testing.assert_array_equal(outcome.objective, [np.nan, np.nan, 1.5])
    assert np.isnan(outcome.margin).tolist() == [True, True, False]
    np.testing.assert_array_equal(read(model, *lanes, interpolate=False).objective, [np.nan, 1, 1])


@pytest.mark.parametrize(("until", "end"), [("y <= 0", 2), ("y < 0", 3)])
def test_touching_ends_the_run_unless_strict_but_never_at_the_start(build, until, end):
    outcome = read(build(*EQUATIONS, until=until), ([0] * 5, [0, 1, 0, 0, -1]))
    assert outcome.end_time == [end]


def test_doubt(build):
    heights = [
        [0, 1, 2, -1],
        [-0.05, 1, 2, -1],
        [10, 0.05, 1, -1],
        [10, -0.05, 1, -1],
        [1, -1, 0.05, 1],
        [1, -0.05, 1, -1],
    ]
    outcome = read(
        build(*EQUATIONS, tolerance=0.1, until="y < 0"), *(([0] * 4, y) for y in heights)
    )
    assert outcome.doubtful.tolist() == [False, True, True, True, False, False]


def test_no_condition_leaves_an_infinite_margin(build):
    outcome = read(build(*EQUATIONS), ([1, 2], [0, 0]))
    assert (outcome.objective, outcome.margin, outcome.margins.shape) == (2, np.inf, (0, 1))
