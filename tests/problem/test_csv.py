import pytest

from qlmm_qiskit.errors import InputError
from tests.problem.examples import decay

CLEAN = "t,y\n0.1,1.571\n0.2,-1.178\n1,1200\n"
ROWS = [(0.1, 1.571), (0.2, -1.178), (1, 1200)]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def rows(data, **options):
        (tmp_path / "m.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        problem = decay("sum(y*data.y)", data={"file": tmp_path / "m.csv", **options})
        (found,) = problem.model.goal.sums
        return [(time, *row) for time, row in zip(found.times, found.rows, strict=True)]

    return rows


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": CLEAN.replace("y", "y (µg/L)").encode("cp1252"),
    "other code page": ("Опыт первый\n" + CLEAN).encode("cp1251"),
    "line ends": CLEAN.replace("\n", "\r"),
    "semicolons": EUROPEAN,
    "semicolons and points": CLEAN.replace(",", ";"),
    "stated delimiter": "sep=;\n" + EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "  t (s)   y [m]\n" + CLEAN[4:].replace(",", "   "),
    "quoted commas": '"t","y"\n"0,1","1,571"\n"0,2","-1,178"\n"1","1200"\n',
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "european thousands": EUROPEAN.replace("1200", "1.200,0"),
    "spaced thousands": EUROPEAN.replace("1200", "1\u202f200"),
    "signs and exponents": CLEAN.replace("-", "−").replace("1200", "+1.2E+03").replace("0.1", ".1"),
    "title": "Run 3, with 2 tanks; 5 m\n\n" + CLEAN,
    "padded title": "Decay;\n;\n" + EUROPEAN,
    "settings": "Device,DMM 7\nRate,100\nPoints,3\n\n" + CLEAN,
    "a time among the settings": "Time,10\nRate,100\n" + CLEAN,
    "fenced": f"```csv\n{CLEAN}```\n",
    "comments": "# made by a logger\n# " + CLEAN + "# end\n",
    "units row": CLEAN.replace("y\n", "y\n(s),(g/L)\n"),
    "bare units row": CLEAN.replace("y\n", "y\ns,mg\n"),
    "heading over two lines": CLEAN.replace("t,y", '"Time\n(s)","y\n(m)"'),
    "no header": CLEAN[4:],
    "empty rows and cells": CLEAN.replace("\n0.2", "\n\n,\n0.15,\n0.16,NA\n0.17\n0.2") + ",,\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "joined files": CLEAN.replace("\n1,", "\nt,y\n1,"),
    "index and notes": ',y,note,Time\n0,1200,"a, b",1\n1,1.571,ok,0.1\n2,-1.178,,0.2\n',
    "numbers in the header": "t,450,y\n0.1,0,1.571\n0.2,0,-1.178\n1,0,1200\n",
    "spaces and decimal commas, no header": "0,1 1,571\n0,2 -1,178\n1 1200\n",
    "spaces after commas": CLEAN.replace(",", ", "),
    "fortran": "t y\n1.0D-01 1.571D+00\n2.0d-1 -1.178d0\n1D+00 1.2D+03\n",
    "settings and no header": "Rate,100\nGain,2\n" + CLEAN[4:],
    "a title, settings and no header": "Run 3\nRate (Hz),100\n\n" + CLEAN[4:],
    "301 titles": "A title\n" * 301 + CLEAN,
    "titles with numbers": "".join(f"Line {n} of 900\n" for n in range(900)) + CLEAN,
    "900 settings": "".join(f"Range {n},0,{n}\n" for n in range(900)) + CLEAN,
    "settings over tabs": "Rate,100\n" * 400 + CLEAN.replace(",", "\t"),
    "write.csv": '"","hours","y"\n"1",0.1,1.571\n"2",0.2,-1.178\n"3",1,1200\n',
    "write.table": '"hours" "y"\n"2" 0.1 1.571\n"5" 0.2 -1.178\n"6" 1 1200\n',
    "write.table, unquoted": "t\ty\n1\t0.1\t1.571\n2\t0.2\t-1.178\n3\t1\t1200\n",
    "row names": "y,t\na,1.571,0.1\nb,-1.178,0.2\nc,1200,1\n",
    "dates as numbers": "date,day,y\n44258.1,0.1,1.571\n44258.2,0.2,-1.178\n44259,1,1200\n",
    "bars in notes": "t,y,note\n0.1,1.571,a|1\n0.2,-1.178,b|2\n1,1200,c|3\n",
    "short last rows": EUROPEAN + "0,3\n0,4\n0,5\n0,6\n",
    "a remark and no header": "# measured on 3 March\n" + CLEAN[4:].replace(",", " "),
    "a number among loose headings": "hours,y,450\n0.1,1.571,0\n0.2,-1.178,0\n1,1200,0\n",
    "to_csv twice": ",Unnamed: 0,time_s,y\n0,0,0.1,1.571\n1,1,0.2,-1.178\n2,2,1,1200\n",
    "numbered rows with nothing in them": "id,t,y\n1,0.1,1.571\n2,0.2,-1.178\n3,1,1200\n4,,\n",
    "bare units under hours": CLEAN.replace("t,y\n", "hours,y\nh,mg\n"),
    "words in an early row": "t,y,a,b\n0.1,1.571,x,y\n,,late,note\n0.2,-1.178,,\n1,1200,,\n",
}


@pytest.mark.filterwarnings("ignore:.*passed over as a setting")
@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_files_as_they_are_saved(read, data):
    assert read(data) == ROWS


def test_repeated_times_are_replicates(read):
    assert read(CLEAN + "0.1,1.6\n0.1,1.571\n") == sorted([*ROWS, (0.1, 1.6), (0.1, 1.571)])


@pytest.mark.parametrize("text", ["t;y\n1;1.234\n", "t\ty\n1\t1,234\n", 't,y\n1,"1,234"\n'])
def test_a_mark_that_could_be_either_has_to_be_named(read, text):
    with pytest.raises(InputError, match=r"row 2: `1.234` could have decimals or thousands"):
        read(text)
    assert {read(text, decimal=mark)[0][1] for mark in ".,"} == {1.234, 1234}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "no row has numbers"),
        ("t,y\n", "no row has numbers"),
        ("t,y\n0,1,1,571\n0,2,1,178\n", "row 2 has 4 cells, but the header has 2.*decimal"),
        ("t,y\n1,8,2\n2,6,0\n3,3,7\n", "row 2 has 3 cells, but the header has 2.*decimal"),
        ("t y\n1 8.2 0.3\n2 6.0 0.2\n", "row 2 has 3 cells, but the header has 2"),
        ("t y\n0.5 1.2 0.1\n1.5 2.0 0.2\n", "row 2 has 3 cells, but the header has 2"),
        ("t;y\n0,1;1.5\n", "row 2 has `1.5` and row 2 has `0,1`"),
        (CLEAN.replace("1200", "<0.01"), "row 4 has `<0.01`"),
        (CLEAN.replace("1.571", "1.571 g"), "row 2 has `1.571 g`"),
        (CLEAN.replace("0.1,", "start,"), "row 2 has `start`"),
        (CLEAN.replace("0.1,1.571", "0.1s,1.571g"), "row 2 has `0.1s`"),
        (CLEAN.replace("1200", "10²"), "row 4 has `10²`"),
        (CLEAN.replace("1200", "1e999"), "row 4 has `1e999`"),
        (CLEAN.replace("0.2", ""), "row 3 has values but no time"),
        (CLEAN + "Total,1200.4\n", "row 5 has `Total`"),
        ("id,t,y\na,0.1,2\nb,0.2,1\nTotal,0.3,3\n", "row 4 has `Total`, so it sums up"),
        ("Device,DMM\nRate,100\n" + CLEAN[4:], "row 2 has `Rate`.*put a header"),
        ("id,y\n1,5\n2,4\n", "Add a column `t`"),
        ("date,y\n2021-03-03,5\n2021-03-04,4\n", "Add a column `t`.*Give dates and clock times as"),
        (CLEAN.replace("0.2", "#REF!"), "row 3 has `#REF!`"),
        (CLEAN + "End of run\n", "row 5 has `End of run`"),
        (CLEAN.replace("0.2", '"0.2'), "row 3 opens a quote"),
        ("t,y\n10:30,1\n", "row 2 has `10:30`.*clock times"),
        ("t y z\n0 1 2\n1 2\n", "row 3 has 2 cells"),
        (",x,y\n0,0.5,1\n", "not clear which column is the time"),
        (b"PK\x03\x04\x00\x00\xff\xfe" + b"z" * 99, "not text"),
    ],
    ids=lambda text: text[-20:] if isinstance(text, str) else "bytes",
)
def test_refusal(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)
