"""The page says what happened, needs no other file, and keeps a user's text as text."""

import base64
import io
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from qlmm_qiskit import InputError, count_resources, verify
from qlmm_qiskit.report import figures, write_report
from qlmm_qiskit.report.plots import canvas

SVG_PREFIX = "data:image/svg+xml;base64,"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.pieces, self.links = [], [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join("".join(self.pieces).split())
        self.images = [
            ElementTree.fromstring(base64.b64decode(link.removeprefix(SVG_PREFIX)))
            for link in self.links
        ]

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_endtag(self, tag):
        self.pieces += [" "] if tag == "td" else []

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture
def report(tmp_path):
    def write(oracle, front=False):
        answer = write_report(oracle, tmp_path / "report.html", seed=1, front=front)
        return answer, Page(tmp_path / "report.html")

    return write


def test_the_whole_page(oracle, report):
    answer, page = report(oracle, front=True)
    cost = count_resources(oracle)
    assert answer.best == {"supply": 1.5}
    for fact in [
        "The best candidate supply = 1.5",
        "v' = supply - v",
        "v < 1",
        "Passed.",
        "every candidate, 8 in all",
        "α = -1/2, -1/2",
        "20 of h = 0.05",
        f"{cost.qubits} qubits",
        f"Step {cost.parts['step'].gates:,} {cost.parts['step'].toffoli:,}",
        f"made {answer.oracle_calls} oracle calls",
        "no speed-up",
    ]:
        assert fact in page.text

    assert len(page.images) == 8
    assert all(link.startswith(SVG_PREFIX) for link in page.links)
    assert not {"script", "link", "iframe", "object"} & set(page.tags)
    assert not re.search(r"https?:|url\(|@import", page.source)
    for image in page.images:
        targets = [v for node in image.iter() for k, v in node.items() if k.endswith("href")]
        assert all(target.startswith(("#", "data:")) for target in targets)


def test_a_seed_repeats_the_page_and_the_front_can_be_left_out(oracle, report, monkeypatch):
    monkeypatch.delattr(figures.plots, "qubits_against_depth")
    (_, first), (_, second) = report(oracle), report(oracle)
    assert first.source == second.source
    assert len(first.images) == 7
    assert "Left out on request" in first.text


@pytest.mark.filterwarnings("error:Glyph")
def test_a_users_text_stays_text(charging, report):
    title = '</title></script><b>$x$ & "y"\n{{ 7*7 }}'
    oracle = charging(
        title=title,
        equations={"_θ_1": "電圧 - _θ_1"},
        initial={"_θ_1": 0},
        candidates={"電圧": [0.5, 1]},
        goal={"maximize": "where(_θ_1 <2,\n_θ_1, 0)", "tolerance": 0.02},
    )
    _, page = report(oracle)
    assert page.pieces.count(title) == 2
    assert "<b>$" not in page.source
    labels = {text for image in page.images for text in image.itertext()}
    assert {"電圧", "_θ_1", "error of _θ_1", "where(_θ_1 <2, _θ_1, 0)"} <= labels


def test_a_label_is_never_read_as_tex():
    figure, (axes,) = canvas.panels()
    canvas.label(axes, r"$\nonsense_$", "y")
    figure.savefig(io.BytesIO(), format="png")
    assert axes.get_xlabel() == r"$\nonsense_$"


def test_a_failed_verification_gives_its_faults_and_no_answer(charging, report):
    oracle = charging(design={"formats": {"v": {"bits": 12, "resolution": 1e-4, "offset": 0}}})
    answer, page = report(oracle)
    assert answer is None
    assert "Verification failed, so there is no answer" in page.text
    assert all(str(fault) in page.text for fault in verify(oracle).faults)
    assert "Passed" not in page.text
    assert "best candidate" not in page.text
    assert len(page.images) == 6


@pytest.mark.parametrize("objective", [{"maximize": "v"}, {}])
def test_nothing_feasible_gives_the_reason(charging, report, objective):
    oracle = charging(
        initial={"v": "v0"},
        candidates={"supply": [1, 2], "v0": [0, 0.1]},
        goal=objective | {"at_end": ["v > 5"], "tolerance": 0.02},
    )
    answer, page = report(oracle)
    assert answer.best is None
    assert 'No feasible candidate was found at_end "v > 5" fails for 4 of 4' in page.text
    assert len(page.images) == 7


def test_a_grid_too_large_to_search_says_how_much_was_checked(charging, report):
    oracle = charging(candidates={"supply": {"start": 0.25, "stop": 2, "count": 1 << 30}})
    answer, page = report(oracle)
    assert not answer.simulated
    assert "The search was not simulated" in page.text
    assert f"a sample of {verify(oracle).checked:,} of the 1,073,741,824 candidates" in page.text


def test_a_single_candidate(charging, report):
    answer, page = report(charging(candidates={"supply": [1]}))
    assert answer.best == {"supply": 1}
    assert len(page.images) == 7


def test_an_interrupted_report_leaves_the_old_one(oracle, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr(figures.plots, "objective", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_report(oracle, path, seed=1)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_bad_arguments(oracle, tmp_path):
    with pytest.raises(InputError, match="cannot write the file"):
        write_report(oracle, tmp_path / "missing" / "report.html")
    with pytest.raises(InputError, match="seed: -1 is negative"):
        write_report(oracle, tmp_path / "report.html", seed=-1)
