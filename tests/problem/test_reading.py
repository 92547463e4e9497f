from pathlib import Path

import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import load
from tests.problem.examples import slopes

CLEAN = """title = "Dämpfer – it's 1,5 m, k = 2"
equations = ["x'' = -µ·x' - x²×c"]  # x' is the speed
time = [0, 1.5]

[initial]
x = -1
"x'" = 2

[constants]
"µ" = 0.5

[candidates]
c = [1,2,3]

[goal]
tolerance = 0.1
"""


@pytest.fixture
def read(tmp_path):
    def from_bytes(data):
        (tmp_path / "p.toml").write_bytes(data.encode() if isinstance(data, str) else data)
        return load(tmp_path / "p.toml")

    return from_bytes


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        CLEAN.replace("x = -1", "x\u00a0=\u00a0−1"),
        CLEAN.replace('"x\'" =', "x′ =").replace('"µ"', "µ"),
        CLEAN.replace('["', "[“").replace('"]', "”]"),
        "format = 1\n" + CLEAN,
    ],
    ids=range(14),
)
def test_files_as_people_save_them(read, data):
    problem = read(data)
    assert problem.title == "Dämpfer – it's 1,5 m, k = 2"
    assert [state.initial for state in problem.model.states] == [-1, 2]
    assert problem.model.grid.parameters[0].listed == (1, 2, 3)
    assert slopes(problem, x=3, x_=4, c=2) == [4, -20]


REFUSED = [
    ("", "equations: missing"),
    ("format = 3\nnew = 1\n" + CLEAN, "format 3.* Upgrade"),
    ('format = "one"\n' + CLEAN, "must be 1"),
    (CLEAN.replace("0.5", "0,5"), "line 10, column .* decimals with a point"),
    (CLEAN.replace("0.5", ".5"), "digit on both sides"),
    (CLEAN.replace("0.5", "2*pi"), "in double quotes"),
    (CLEAN.replace("[1,2,3]", "[1,5, 2,5]"), "line 13: the commas"),
    (CLEAN.replace("[initial]", "[inital]"), "Did you mean `initial`"),
    (CLEAN.replace("x = -1", "x = -1\nx = 1"), "each key and each table once"),
    ("tolerance = 1\n" + CLEAN, r"belongs in \[goal\]"),
    (CLEAN.replace("time = [0, 1.5]", "") + "time = [0, 1]", "belongs above"),
    ('equations = ["θ\' = ω"]'.encode("cp1253"), "line 1: .* Save it as UTF-8"),
    (CLEAN.encode("utf-16")[:-1], "not readable text"),
    (b"PK\x03\x04\x00\x00\xff\xfe" + b"z" * 99, "not text"),
    ("a = " + "[" * 5000, "nests too deeply"),
    ("a" + ".a" * 100_000 + " = 1", "nests too deeply"),
    ("a" + '."a"' * 100_000 + " = 1", "key nests too deeply"),
    ('title = "Маятник"'.encode("cp1251"), "code page cannot be told"),
    ("a = " + "9" * 5000, "too many digits"),
]


@pytest.mark.parametrize(("data", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusal(read, data, message):
    with pytest.raises(InputError, match=rf"p\.toml: .*{message}"):
        read(data)


@pytest.mark.parametrize("name", ["absent.toml", "."])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(InputError, match="cannot read the file"):
        load(tmp_path / name)


def test_a_huge_file_is_not_read(tmp_path):
    with open(tmp_path / "p.toml", "wb") as stream:
        stream.truncate(2**26 + 1)
    with pytest.raises(InputError, match="larger than 64 MiB"):
        load(tmp_path / "p.toml")


@pytest.mark.parametrize("fence", ["```toml", "\ufeff\n``` TOML", "~~~"])
def test_a_file_pasted_with_its_fence(read, fence):
    assert (
        read(f"{fence}\n{CLEAN}{fence.strip()[-3:] if '~' in fence else '```'}\n").model
        == read(CLEAN).model
    )


ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("path", sorted(ROOT.glob("circuits/*.toml")), ids=lambda path: path.stem)
def test_every_example_survives_saving(path, tmp_path):
    problem = load(path)
    problem.save(tmp_path / path.name)
    saved = load(tmp_path / path.name)
    assert (saved.model, saved.pins) == (problem.model, problem.pins)


def test_the_documented_examples_state_one_problem(read):
    page = (ROOT / "docs" / "problem-file.md").read_text("utf-8")
    toml, python = (
        [block.partition("```")[0] for block in page.split(f"```{language}\n")[1:]]
        for language in ("toml", "python")
    )
    expected = slopes(read(toml[0]), x=1, v=2, c=3)
    for block in python:
        names = {}
        exec(block, names)
        assert slopes(names["problem"], x=1, v=2, c=3) == pytest.approx(expected)
