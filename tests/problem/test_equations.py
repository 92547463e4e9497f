import numpy as np
import pytest

from qlmm_qiskit.errors import InputError
from tests.problem.examples import slopes, spring, value


@pytest.mark.parametrize(
    "second",
    [
        *("x''", "x''(t)", "x′′", "x″", "x’’", 'x"', "ẍ", "d2x/dt2", "d²x/dt²", "d^2x/dt^2"),
        *("d^2 x / dt^2", "d**2x/dt**2", "d²x(t)/dt²", "d2/dt2(x)", "d/dt x'", "dx'/dt", "∂²x/∂t²"),
    ],
)
def test_every_way_to_write_a_second_derivative(second):
    problem = spring(equations=[f"m*{second} + c*ẋ + k*x = 0"], initial={"x(0)": 0, "dx/dt": 1})
    assert [(s.name, s.initial) for s in problem.model.states] == [("x", 0), ("x'", 1)]
    assert slopes(problem, x=1, x_=2, c=3) == [2, -23]


@pytest.mark.parametrize(
    "equations",
    [
        ["x' = v", "-k*x - c*v = m*v'"],
        ["v = x'", "0 = m*v' + c*x' + k*x"],
        ["x' = v", "a = v'", "m*(a + 1) = 2 - c*v - k*x"],
        ["x' = v", "F = m*v'", "F = -c*v - k*x"],
        ["x' = v", "v' = f(t)/m", "f(t) = g - c*v", "g = -k*x"],
        ["x' + v' = v - (c*v + k*x)/m", "x' - v' = v + (c*v + k*x)/m"],
        ["x' == v", "3*v' + c*v = v' - k*x"],
        "\nx' = v\nm*v' + c*v + k*x = 0\n",
        "# A spring\nx' = v;\nm*v' + c*v + k*x = 0;  # x' is the speed",
    ],
)
def test_every_way_to_arrange_the_spring(equations):
    assert slopes(spring(equations=equations), x=1, v=2, c=3) == pytest.approx([2, -23])


def test_states_follow_their_equations():
    problem = spring(
        equations=["y' = x''' + 1", "x''' = -c*x"], initial={"x": 0, "x'": 0, "x''": 0, "y": 0}
    )
    assert [state.name for state in problem.model.states] == ["y", "x", "x'", "x''"]
    assert slopes(problem, x=2, x_=5, x__=7, c=3) == [-5, 5, 7, -6]


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_pendulum_chain_agrees_with_numpys_solution_of_its_mass_matrix(size):
    links = range(size)
    mass = size - np.maximum.outer(links, links)
    equations = [
        " + ".join(
            f"{mass[i, j]}*(cos(a{i} - a{j})*a{j}'' + sin(a{i} - a{j})*a{j}'^2)" for j in links
        )
        + f" = -{mass[i, i]}*c*sin(a{i})"
        for i in links
    ]
    initial = {f"a{i}{prime}": 0 for i in links for prime in ("", "'")}
    problem = spring(equations=equations, initial=initial, goal={"tolerance": 1})
    angle, rate = np.random.default_rng(size).normal(size=(2, size))
    gap = np.subtract.outer(angle, angle)
    force = -mass.diagonal() * 3 * np.sin(angle) - (mass * np.sin(gap)) @ rate**2
    point = {f"a{i}": angle[i] for i in links} | {f"a{i}_": rate[i] for i in links}
    expected = np.linalg.solve(mass * np.cos(gap), force)
    assert slopes(problem, c=3, **point)[1::2] == pytest.approx(expected)


def test_a_coupled_system_is_solved_where_a_pivot_vanishes():
    problem = spring(equations=["x*x' + v' = 1", "x' + x*v' = c"])
    assert slopes(problem, x=0, c=3) == [3, 1]


def test_constants_may_use_each_other_and_candidates():
    problem = spring(constants={"k": "m*w^2", "w": "2*c", "m": 2})
    assert slopes(problem, x=1, v=0, c=3) == [0, -36]


def test_initial_values_may_use_helpers_time_and_each_other():
    problem = spring(
        equations=["x' = v", "v' = -x", "gap = k - v + t"],
        time=[1, "pi"],
        initial={"x": "gap", "v(1)": "2*c"},
    )
    assert [value(state.initial, c=3) for state in problem.model.states] == [35, 6]
    assert problem.model.end == np.pi


def test_goal():
    goal = {
        "maximize": "peak(v' + t)",
        "always": ["-1 < (x + v)*2 ≤ c", "x' > 0 and t >= 0"],
        "at_end": "x < 1 or v < 1",
        "until": "x >= 5",
        "tolerance": 0.5,
    }
    read = spring(goal=goal).model.goal
    point = {"x": 1, "v": 2, "c": 3, "t": 0.5}
    assert (read.maximize, read.peak, value(read.objective, **point)) == (True, True, -22.5)
    conditions = [*read.always, *read.at_end, read.until]
    assert [(c.text, value(c.margin, **point), c.strict) for c in conditions] == [
        ("-1 < (x + v)*2", 7, True),
        ("(x + v)*2 ≤ c", -3, False),
        ("x' > 0", 2, True),
        ("t >= 0", 0.5, False),
        ("x < 1 or v < 1", 0, True),
        ("x >= 5", -4, False),
    ]


def helpers(count, formula):
    chain = [f"h{n + 1} = {formula.replace('h', f'h{n}')}" for n in range(count)]
    return ["h0 = x", *chain, "x' = v", f"v' = h{count}"]


def test_a_long_chain_of_helpers():
    assert slopes(spring(equations=helpers(500, "h + 1")), x=1, v=0) == [0, 501]


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ([], "none has a derivative"),
        (["xdot = c"], "none has a derivative"),
        (["x' + v"], "needs `=`"),
        (["x' = v", "v'^2 = x"], "equation 2: this is not linear in `v'`"),
        (["x' = v", "(m - 2)*v' = x"], "coefficient of `v'` is zero"),
        (["x' = v", "v' = x", "x' = 1"], "equation 3: .* already give `x'`"),
        (["x' = v'"], "too few to settle `v'`"),
        (["x' + v' = 1", "2*x' + 2*v' = x"], "equations 1, 2: .* not independent"),
        (["x*x' + x*v' = 1", "x' + v' = x"], "not independent"),
        (["x' = v", "v' = x", "x^2 + v^2 = 1"], "none of the highest derivatives"),
        (["x' = v", "v' = x", "k = 3"], "`k` is already"),
        (["x' = v", "v' = x", "x(0) = 3"], r"belongs in \[initial\]"),
        (["x' = v", "v' = x", "t = 3"], "`t` is already time"),
        (["x' = v", "c' = x"], "cannot also be a state"),
        (["x' = a", "a = b", "b = a + 1"], "defined by itself"),
        (["x' = v", "dv/dx = 1"], "with respect to `t`"),
        (["x' = v", "d(m*v)/dt = 1"], "Work the derivative out"),
        (["x' = v", "d/dt(m*v) = 1"], "Work the derivative out"),
        (["x" + "'" * 33 + " = 1"], "more than 32 states"),
        (helpers(60, "sin(h)*cos(h)"), "20,000 parts"),
        (
            ["x' = " + "g+" * 999 + "1", "g = " + "+".join(f"sin(x+{n})" for n in range(200))],
            "in all",
        ),
        (["x' = " + "x+" * 9000 + "x"] * 6, "characters in all"),
        (["x' = f(x)", "f(x) = x^2"], "helper takes no arguments"),
        (helpers(100, "sin(h)"), "64 levels"),
    ],
)
def test_refusal(equations, message):
    with pytest.raises(InputError, match=message):
        spring(equations=equations)
