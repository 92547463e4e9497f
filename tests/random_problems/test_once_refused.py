"""Draws that no design could pass, each for a cause of its own."""

import pytest

from tests.random_problems.drawing import Draw
from tests.random_problems.judging import compiled, judge


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(100, id="a narrow switch on a long log grid"),
        pytest.param(670, id="a square that is zero at one candidate"),
    ],
)
def test_the_oracle_keeps_the_promise(seed, tmp_path):
    draw = Draw(seed)
    bound, breaches = judge(draw, compiled(draw, tmp_path))
    assert not breaches
    assert bound >= len(draw.indices)
