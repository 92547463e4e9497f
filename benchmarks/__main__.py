"""Run the benchmarks, print their tables, and write them as JSON and Markdown."""

import argparse
import os
import sys
import tempfile
import time
import traceback
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from unittest import mock

from benchmarks.hardware import hardware
from benchmarks.tables import Report, targets_table

# The examples come first: they are timed on an empty cache, and the rest reuse their designs.
WORKLOADS = {
    "example_problems": "answer, size, time and memory of `qlmm search` on every example",
    "equal_accuracy": "Euler, RK4, the published design and ours",
    "arithmetic_blocks": "adders, comparators and multipliers beside Qiskit's and Qualtran's",
    "spare_qubits": "adders and comparators on few and many work qubits, beside kickmix's",
    "measured_oracles": "oracles that measure, run and counted in kickmix, and simulated beside it",
    "spring_in_qrisp": "the spring's oracle beside the same problem written in Qrisp",
    "resource_growth": "qubits and Toffolis against steps, tolerance and candidates",
    "adder_simulation": "gates a second beside kickmix, Aer, MQT DDSIM and Qrisp",
    "million_verification": "`qlmm verify` on 2^20 candidates beside a plain C loop",
    "tenfold_stages": "time and memory of each stage at ten times the steps or candidates",
    "dask_verification": "two Dask workers beside the local run",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """The status is 1 if a benchmark broke. A missed target or a failed peer is only shown."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        epilog="\n".join(f"{name:22}{about}" for name, about in WORKLOADS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help="the benchmarks to run; by default all")
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in WORKLOADS]:
        parser.error(f"no benchmark is named {unknown[0]}; choose from {', '.join(WORKLOADS)}")
    options.output.mkdir(parents=True, exist_ok=True)

    names = [name for name in WORKLOADS if name in (options.names or WORKLOADS)]
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.dict(os.environ, QLMM_CACHE_DIR=cache),
    ):
        reports = {name: _run(name, options.output) for name in names}
    targets = [target for report in reports.values() if report for target in report.targets]
    summary = targets_table(targets).markdown() if targets else ""
    (options.output / "targets.md").write_text(summary, encoding="utf-8")
    print(summary if len(names) > 1 else "", end="")
    if broken := [name for name, report in reports.items() if report is None]:
        print(f"These benchmarks broke: {', '.join(broken)}", file=sys.stderr)
    return 1 if broken else 0


def _run(name: str, folder: Path) -> Report | None:
    # An earlier run's figures must not pass for this one's.
    for suffix in ("json", "md", "png"):
        (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    print(f"Running {name}", file=sys.stderr, flush=True)
    machine, began = hardware(), time.perf_counter()
    try:
        report: Report = import_module(f"benchmarks.workloads.{name}").run()
    except Exception:
        traceback.print_exc()
        return None
    print(report.write(folder, name, machine, time.perf_counter() - began), flush=True)
    return report


if __name__ == "__main__":
    sys.exit(main())
