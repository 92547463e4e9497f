"""What a user chose is honoured, or refused or reported by name."""

import warnings

import pytest

from qlmm_qiskit import InputError, Problem, compile_oracle, load
from qlmm_qiskit.design.analysis.sample_analysis import analysis_for
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.survey.shortlist import Survey
from tests.oracles import decay


@pytest.fixture(scope="module")
def pinned():
    return compile_oracle(decay()).pinned_problem()


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"alpha": [0.25, -0.25, -1], "implicit": 1, "startup": "rk4"}, "startup: rk4 is explicit"),
        ({"method": "euler", "startup": "rk4"}, "startup: the euler baseline"),
        ({"startup": "rk9"}, "startup: 'rk9' is none of euler, rk2"),
        ({"method": "heun"}, "method: 'heun' is none of euler"),
    ],
)
def test_a_start_up_that_cannot_be_had_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        compile_oracle(decay(**design))


def test_a_pinned_start_up_keeps_the_optimiser_to_explicit_methods():
    def survey(**design):
        stiff = {"equations": ["x' = -1e6*a*(x - cos(t))"], "design": design}
        request = Request(Problem(**decay({"minimize": "x"}).document | stiff))
        return Survey(request, analysis_for(request))

    assert survey().usual.method.implicit
    assert survey(startup="rk4").usual is None


def test_a_guard_that_was_asked_for_is_not_dropped_by_an_option():
    with pytest.raises(InputError, match=r"design\.guard"):
        compile_oracle(decay(guard=True), readout="time-register")


@pytest.mark.parametrize("options", [{}, {"adders": "qft"}])
def test_a_missing_range_is_named(pinned, options):
    document = pinned.document
    label = next(label for label, numbers in document["design"]["ranges"].items() if numbers)
    del document["design"]["ranges"][label]
    with pytest.warns(UserWarning, match=f"lacks `{label}`, so the equations were solved again"):
        compile_oracle(Problem(**document), **options)


def test_a_pinned_file_takes_another_method_without_its_start_up(pinned):
    assert compile_oracle(pinned, method="euler").design.startup == "euler"


@pytest.mark.parametrize(
    ("part", "edit"),
    [
        ("tolerance", lambda file: file["goal"].update(tolerance=0.00999)),
        ("accuracy", lambda file: file.update(accuracy={"x": 1e-9})),
        ("equations", lambda file: file.update(equations=["x' = -1.5*a*x"])),
    ],
)
@pytest.mark.parametrize("options", [{}, {"uncompute": "measure"}])
def test_an_edited_problem_says_that_its_design_was_not_checked(pinned, part, edit, options):
    document = pinned.document
    edit(document)
    with pytest.warns(UserWarning, match="not checked for this") as caught:
        compile_oracle(Problem(**document), **options)
    assert str(caught[0].message).startswith(f"`{part}` changed")


def test_a_title_or_the_order_of_keys_is_no_edit(pinned, tmp_path):
    document = pinned.document | {"title": "Another name"}
    document["goal"] = dict(reversed(document["goal"].items()))
    Problem(**document).save(tmp_path / "pinned.toml")
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert compile_oracle(load(tmp_path / "pinned.toml")).provenance.status == "pinned"
