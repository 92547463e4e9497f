"""Forked workers hang on no lock, outlive no parent, and say how they died."""

import os
import select
import signal
import subprocess
import sys
import textwrap
from contextlib import contextmanager, suppress

import pytest

from qlmm_qiskit.cluster import cpus

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

PRELUDE = """
import os, signal, threading, time, warnings
from qlmm_qiskit.cluster import forked, on_processes
forked.usable_cpus = lambda: 2
def forks():
    return os.getpid() not in on_processes(lambda _: os.getpid(), range(4))
"""
HANG = 120


@contextmanager
def started(script):
    """A fresh interpreter, since the test runner may have threads left from other tests."""
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def output(script):
    with started(script) as process:
        return b"".join(process.communicate(timeout=HANG)).decode().strip()


def test_a_task_gets_a_lock_that_another_thread_held():
    script = """
        from numba.core.compiler_lock import global_compiler_lock as lock
        held = threading.Event()
        def compile_slowly():
            with lock:
                held.set()
                time.sleep(0.5)
        def work(task):
            with lock:
                return -task
        thread = threading.Thread(target=compile_slowly)
        thread.start()
        held.wait()
        print(list(on_processes(work, range(3))))
        thread.join()
        print(forks(), forks())
    """
    assert output(script) == "[0, -1, -2]\nTrue True"


def test_an_executors_thread_stops_forking_only_while_it_works():
    script = """
        from concurrent.futures import ThreadPoolExecutor
        with ThreadPoolExecutor(1) as pool:
            finish = threading.Event()
            pool.submit(finish.wait)
            print(forks())
            finish.set()
            while not forks():
                time.sleep(0.01)
            print(threading.active_count())
    """
    assert output(script) == "False\n2"


def test_a_progress_bar_does_not_cost_the_cores_and_warnings_reach_the_parent():
    script = """
        from rich.progress import Progress
        warnings.showwarning = lambda message, *_: print(message, os.getpid() == parent)
        parent = os.getpid()
        with Progress(transient=True, redirect_stdout=False):
            print(threading.active_count(), forks())
            list(on_processes(warnings.warn, ["one", "two"]))
    """
    assert output(script).split() == ["2", "True", "one", "True", "two", "True"]


@pytest.mark.slow
def test_a_notebook_keeps_its_cores():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    cell = nbformat.v4.new_code_cell(PRELUDE + "print(any(forks() for _ in range(5)))")
    nbclient.NotebookClient(nbformat.v4.new_notebook(cells=[cell]), timeout=HANG).execute()
    assert cell.outputs[0].text == "True\n"


@pytest.mark.parametrize("fate", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent(fate):
    script = "list(on_processes(lambda _: (os.write(1, b'.'), time.sleep(600)), range(2)))"
    with started(script) as process:
        assert process.stdout.read(2) == b".."
        process.send_signal(fate)
        # The pipe ends only when no worker holds it.
        assert select.select([process.stdout], [], [], HANG)[0]
        assert process.stdout.read() == b""


@pytest.mark.parametrize(
    ("death", "report"),
    [
        ("os.kill(os.getpid(), 9)", "True a worker process was killed (SIGKILL), as happens when"),
        ("os._exit(7)", "False a worker process crashed (exit status 7)"),
    ],
)
def test_a_workers_death_is_reported_as_such(death, report):
    script = f"""
        signal.signal(signal.SIGTERM, lambda *_: None)
        try:
            list(on_processes(lambda task: {death} if task else time.sleep(600), range(2)))
        except Exception as error:
            print(isinstance(error, MemoryError) and "memory" in str(error), error)
    """
    assert output(script).startswith(report)


def v1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": f"{quota}\n", f"{group}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("memberships", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000\n", "c/cpu.max": "1 1"}, 4),
        ("0::/a/b", {"a/b/cpu.max": "max 100000\n", "a/cpu.max": "50000 100000\n"}, 1),
        ("3:cpuset:/x\n2:cpu,cpuacct:/job", v1("cpu,cpuacct/job", 500000), 5),
        ("2:cpuacct,cpu:/docker/unseen", v1("cpu", 200000), 2),
        ("2:cpu:/", v1("cpu", -1), 64),
        ("damaged", {}, 64),
    ],
)
def test_every_quota_above_the_process_counts(memberships, files, expected, tmp_path, monkeypatch):
    for name, text in (files | {"memberships": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cpus, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cpus, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert cpus.usable_cpus() == expected
