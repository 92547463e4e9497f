import os
import runpy
import subprocess
import sys
import zipfile


def test_the_exported_circuits_are_current(circuits, tmp_path):
    runpy.run_path(circuits / "remake.py")["remake"](tmp_path)
    kept, fresh = (
        {path.name: path.read_bytes() for path in folder.glob("*.qasm")}
        for folder in (circuits, tmp_path)
    )
    stale = sorted(name for name in kept | fresh if kept.get(name) != fresh.get(name))
    assert not stale, "run `make circuits`"


def test_the_wheel_holds_the_examples_and_finds_them(circuits, tmp_path):
    root = circuits.parent
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    own = {
        path.relative_to(root).as_posix()
        for path in (root / "qlmm_qiskit").rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert shipped == own | {
        f"qlmm_qiskit/circuits/{p.name}"
        for p in circuits.iterdir()
        if p.suffix in (".toml", ".csv")
    }

    # Marked, so that the checkout's own copy cannot pass for it.
    (tmp_path / "site/qlmm_qiskit/circuits/tiny.toml").write_text("# from the wheel")
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    write = [sys.executable, "-m", "qlmm_qiskit", "example", "tiny"]
    subprocess.run(write, cwd=tmp_path, env=installed, check=True, capture_output=True)
    assert (tmp_path / "tiny.toml").read_text() == "# from the wheel"
