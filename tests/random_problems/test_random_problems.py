"""Random small problems: the exported flags must keep the tolerance promise.

The truth comes straight from SciPy, and shares no code with the package. To try many more, see
`python -m tests.random_problems --help`.
"""

import pytest

from tests.random_problems.drawing import Draw
from tests.random_problems.forms import FORMS, forms_of
from tests.random_problems.judging import compiled, judge
from tests.random_problems.planting import Planted
from tests.random_problems.truth import TOLERANCE

SEEDS = [6, 9, 16, 18, 30, 31, 254, 1242, 1599, 1979, 8874, 10347, 11284]


def test_the_seeds_draw_every_form():
    assert set().union(*map(forms_of, SEEDS)) == FORMS


@pytest.mark.slow
@pytest.mark.usefixtures("few_methods")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_oracle_keeps_the_promise(seed, tmp_path):
    draw = Draw(seed)
    bound, breaches = judge(draw, compiled(draw, tmp_path))
    assert not breaches
    assert bound >= len(draw.indices) / 2


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["objective", "margin"])
@pytest.mark.parametrize("error", [-3 * TOLERANCE, 3 * TOLERANCE])
def test_an_error_of_three_tolerances_would_be_caught(truth, error, tmp_path):
    draw = Draw(6)
    setattr(draw, truth, getattr(draw, truth) + error)
    assert judge(draw, compiled(draw, tmp_path))[1]


@pytest.mark.slow
def test_a_planted_feasible_set_is_marked(tmp_path):
    draw = Planted(8)
    assert draw.share < 1e-6
    assert (draw.margin > 2 * TOLERANCE).sum() >= 5
    oracle = compiled(draw, tmp_path)
    assert 2**24 <= oracle.problem.model.grid.count <= 2**40
    assert not judge(draw, oracle)[1]
    draw.margin += 3 * TOLERANCE
    assert judge(draw, oracle)[1]
