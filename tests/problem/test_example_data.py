import pytest

from qlmm_qiskit import examples
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import load
from tests.problem.examples import decay


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder, while the only example is one with a data file."""
    source = tmp_path / "fit.toml"
    decay().save(source)
    source.write_text(source.read_text() + '[data]\nfile = "fit.csv"\n')
    (tmp_path / "fit.csv").write_text("t,y\n0,2\n")
    monkeypatch.setattr(examples, "shipped", lambda: {"fit": source})
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def test_an_example_brings_its_data_unless_that_is_there(folder):
    assert examples.write_example("fit", folder / "a.toml") == [
        folder / "a.toml",
        folder / "fit.csv",
    ]
    assert examples.write_example("fit", folder / "b.toml") == [folder / "b.toml"]
    assert load(folder / "b.toml").document["data"] == {"t": [0], "y": [2]}


@pytest.mark.parametrize("mine", ["a.toml", "fit.csv"])
def test_nothing_is_written_if_another_file_is_in_the_way(folder, mine):
    (folder / mine).write_text("mine")
    with pytest.raises(InputError, match=f"{mine}: the file exists"):
        examples.write_example("fit", folder / "a.toml")
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [(mine, "mine")]
