"""Bad input, odd terminals and interruptions."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from qlmm_qiskit import progress
from qlmm_qiskit.cli import main, search_command, verify_command
from qlmm_qiskit.cli.terminal import Result, deliver, working

HOSTILE_TITLE = r"[/bold][red]θ\u001b[2J\u009b\u202e\nBest supply = 9"


def in_a_process(*words, **options):
    return subprocess.run([sys.executable, *map(str, words)], stderr=subprocess.PIPE, **options)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("search missing.toml", "missing.toml: cannot read"),
        ("search .", "cannot read"),
        ("search", "Missing argument"),
        ("serch FILE", "search"),
        ("search FILE --numbers decimal", "--numbers"),
        ("search FILE --k 1", "with --k 1"),
        ("search FILE --max-qubits 0", "with --max-qubits 0"),
        ("search FILE --seed -1", "--seed"),
        ("search FILE --confidence 1", "between 0 and 1"),
        ("search FILE --confidence nan", "between 0 and 1"),
        ("count FILE --synthesis-error 0", "between 0 and 1"),
        ("count FILE --basis cx,wobble", "wobble"),
        ("design FILE --scheduler nonsense://127.0.0.1", "scheduler"),
        ("export FILE", "--output"),
        ("export FILE -o x --threshold nan", "not a number"),
        ("export FILE -o x --phase --grover", "only one"),
        ("export FILE -o x --block step --threshold 1", "no threshold"),
        ("run", "either a problem file or --block"),
        ("run FILE --block add", "either a problem file or --block"),
        ("run FILE --bits 3", "--bits"),
        (f"run FILE --iterations {10**13}", "--iterations"),
        ("run FILE --shots 0", "--shots"),
        ("run FILE --record job.json", "no job"),
        ("run FILE --max-seconds nan", "more than 0"),
        ("run --block add --k 3", "--adders"),
        ("run --block add --input target", "target=1"),
        ("run --block add --input target=4", "0 to 3"),
        ("run --block add --input a=1", "source, target"),
        ("fetch FILE", "not a job record"),
        ("example ../tiny", "no example"),
    ],
)
def test_bad_input_gets_status_2_a_cause_and_json(qlmm, tiny, words, cause):
    ended = qlmm(*(tiny if word == "FILE" else word for word in words.split()), "--json")
    assert ended.status == 2
    assert cause in ended.err
    assert cause in ended.data["error"]
    assert not list(Path().iterdir())


def test_no_command_lists_the_commands(qlmm):
    ended = qlmm()
    assert (ended.status, ended.out) == (2, "")
    assert "search" in ended.err


def test_a_message_keeps_its_brackets_and_lines(qlmm, edited):
    assert "[design]" in qlmm("search", edited("steps = 3", "steps = 3\nk = 3")).err
    quoted, caret = qlmm("search", edited("supply - v", "supply - θ")).err.splitlines()[-2:]
    assert quoted[caret.index("^")] == "θ"


@pytest.mark.parametrize("command", ["export", "report", "design"])
def test_an_output_is_refused_before_any_design(qlmm, edited, command, monkeypatch):
    monkeypatch.setattr("qlmm_qiskit.design.compile_oracle", None)
    problem = edited()
    Path("link.qasm").symlink_to(problem)
    paths = ["missing/out", ".", f"{problem}/out", "x" * 5000]
    for path in paths + [problem, "link.qasm"] * (command != "design"):
        assert qlmm(command, problem, "-o", path).status == 2
    assert "[candidates]" in problem.read_text()


def test_a_title_is_one_line_of_plain_text(qlmm, edited):
    out = qlmm("search", edited("The supply", HOSTILE_TITLE), "--seed", 1).out
    assert out.startswith("[/bold][red]θ?[2J?? Best supply = 9")
    assert all(line.isprintable() for line in out.split("\n"))


@pytest.mark.slow
def test_an_ascii_locale_gets_escapes(edited):
    problem = edited("The supply", HOSTILE_TITLE, "supply", "ω", "\nω =", '\n"ω" =')
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    script = (
        "import sys; from qlmm_qiskit.cli import main\n"
        "assert main(['search', sys.argv[1], '--seed', '1']) == 0\n"
        "assert main(['verify', sys.argv[1]]) == 0\n"
        "assert not {'qiskit_aer', 'matplotlib', 'dask', 'qdk', 'jinja2'} & set(sys.modules)"
    )
    ended = in_a_process("-c", script, problem, env=plain, stdout=subprocess.PIPE)
    assert ended.returncode == 0, ended.stderr
    assert r"\u03c9 = 1" in ended.stdout.decode("ascii")


def test_help_and_bad_input_import_neither_qiskit_nor_numba(edited, tiny):
    script = (
        "import sys; from qlmm_qiskit.cli import main\n"
        "bad, good = sys.argv[1:]\n"
        "assert main(['--help']) == main(['run', '--help']) == main(['example']) == 0\n"
        "for command in ('search', 'design', 'count', 'verify', 'run'):\n"
        "    assert main([command, bad]) == main([command, good, '--k', '1']) == 2\n"
        "assert main(['export', good, '-o', good]) == main(['report', good, '-o', good]) == 2\n"
        "assert not {'qiskit', 'numba'} & set(sys.modules)"
    )
    good = edited().rename(edited().with_name("good.toml"))
    ended = in_a_process("-c", script, edited("- v", "- w"), good, stdout=subprocess.PIPE)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize("word", ["example", "--help"])
def test_a_closed_pipe_is_quiet(word):
    reader, writer = os.pipe()
    os.close(reader)
    ended = in_a_process("-m", "qlmm_qiskit", word, stdout=writer)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_ctrl_c_is_quiet(qlmm, tiny, monkeypatch):
    def interrupt(problem):
        raise KeyboardInterrupt

    monkeypatch.setattr(search_command, "compiled", interrupt)
    assert qlmm("search", tiny) == (130, "", "")


def test_a_chatty_library_stays_out_of_the_json(qlmm, tiny, monkeypatch):
    compiled = verify_command.compiled

    def chatty(problem):
        print("from Python")
        os.write(1, b"from C\n")
        return compiled(problem)

    monkeypatch.setattr(verify_command, "compiled", chatty)
    ended = qlmm("verify", tiny, "--json")
    assert ended.data["ok"]
    assert "from C" in ended.err


def test_json_has_null_for_what_is_not_finite(capsys):
    deliver(Result({"errors": {"x": float("inf")}, "list": (float("nan"), 1.5)}), as_json=True)
    assert json.loads(capsys.readouterr().out) == {"errors": {"x": None}, "list": [None, 1.5]}


def test_a_terminal_gets_a_progress_bar_on_stderr(monkeypatch, capsys, tiny):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    with working(reserve_stdout=False):
        progress.report("[/odd] task", 1, 2)
    assert "[/odd] task" in screen.getvalue()
    assert main(["verify", str(tiny), "--json"]) == 0
    assert "Verifying" in screen.getvalue()
    assert json.loads(capsys.readouterr().out)["ok"]
