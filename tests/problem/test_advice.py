"""What stays out of reach is named, and what a message offers in its place works."""

import re

import numpy as np
import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import load
from tests.problem.examples import decay, objective


def refusal(**changes):
    with pytest.raises(InputError) as caught:
        decay(**changes)
    return str(caught.value), re.findall("`([^`]*)`", str(caught.value))


@pytest.mark.parametrize(
    "delayed", ["u(t - 0.1)", "u(t - k/20)", "u(t - 0.3 + 0.2)", "s(t - k/20)"]
)
def test_a_delay_and_its_stand_in(delayed):
    others = ["u = t^2", "s' = 2*t"]
    initial = {"y": 0, "s": 0}
    message, (_, equation, state, _, term) = refusal(
        equations=[f"y' = {delayed}", *others], initial=initial
    )
    assert "is a delay" in message
    assert "product" not in message
    problem = decay(equations=[f"y' = {term}", equation, *others], initial=initial | {state: 0})
    assert objective(problem, k=2) == pytest.approx(0.9**3 / 3, rel=1e-3)


@pytest.mark.parametrize(
    "reset",
    ["v = where(y <= 0, -k*v, v)", "v = -k*v", "if y <= 0: v = -k*v", "when y < 0 then v = 0"],
)
def test_a_reset_and_its_stand_in(reset):
    initial = {"y": 2, "v": 0}
    message, (floor, _) = refusal(equations=["y' = v", "v' = -9.81", reset], initial=initial)
    assert "reset of a state at an event" in message
    bounce = decay("v", equations=["y' = v", floor], initial=initial)
    assert 0 < objective(bounce) < np.sqrt(4 * 9.81)


@pytest.mark.parametrize(
    "equation",
    [
        *(
            f"y' = -k*y + {term}"
            for term in ("randn()", "np.random.normal(0, 1)", "noise(t)", "dW")
        ),
        *("y' = normal(0, 1)", "y' = random.gauss(0, 1)", "dy = -k*y*dt + 0.1*dW", "y' = dW/dt"),
    ],
)
def test_noise_and_its_stand_ins(equation):
    message, quoted = refusal(equations=[equation])
    assert "noise is not supported" in message
    for term in quoted[-2:]:
        problem = decay(equations=[f"y' = {term}"], data={"t": [0, 1], "noise": [0, 1]})
        assert objective(problem) != 2


@pytest.mark.parametrize(
    ("goal", "expected"),
    [("max(y)", 2), ("np.max(-y)", -2 / np.e), ("min(y + 1)", 1 + 2 / np.e)],
)
def test_an_extreme_over_the_run_is_shown_its_spelling(goal, expected):
    assert objective(decay(refusal(goal=goal)[1][-1]), k=1) == pytest.approx(expected)


@pytest.mark.parametrize(
    "call", ["logspace(-2, 2, 16)", '"np.logspace(-2, 2, 16)"', '"linspace(1, 4, 16)"']
)
def test_a_grid_function_is_shown_its_spelling(call, tmp_path):
    path = tmp_path / "p.toml"
    decay().save(path)
    text = path.read_text()
    path.write_text(text.replace("[1, 2]", call))
    with pytest.raises(InputError) as caught:
        load(path)
    path.write_text(text.replace("[1, 2]", re.search("`({.*})`", str(caught.value))[1]))
    expected = eval(call.strip('"').removeprefix("np."), vars(np).copy())
    assert load(path).model.grid.values(range(16))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        *((term, "For a product write") for term in ("y(1 - y)", "y(1 + sin(t))", "y(t - y)")),
        ("y(t + 1)", "at the present time"),
        ("Re(1 - y)", r"`Re\*\(…\)`, and for the function `np.Re\(…\)`"),
        ("u(t - 1)", "heaviside"),
        ("sqrt(-1)", "imaginary unit"),
        ("y(end)", "by itself is its value at the end"),
        ("y[-1]", "by itself is its value at the end"),
        ("Noise", "Did you mean `noise`"),
    ],
)
def test_advice_follows_what_was_meant(term, message):
    with pytest.raises(InputError, match=message):
        decay(equations={"y": term}, constants={"Re": 100, "noise": 1})
