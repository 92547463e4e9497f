"""What `run` and `fetch` print of a circuit's shots."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.terminal import Result
from qlmm_qiskit.cli.wording import row

if TYPE_CHECKING:
    from qlmm_qiskit.oracle_runs.legend import Samples

_OUTCOMES_SHOWN = 8


def shown(samples: "Samples", record: Path | None) -> Result:
    data = asdict(samples) | {"record": record and str(record)}
    if samples.outcomes is None:
        later = f"Get its counts later with `qlmm fetch {shlex.quote(str(record))}`."
        return Result(data, [f"Job {samples.job_id} is pending on {samples.backend}. {later}"])
    is_block, checked = samples.iterations is None, samples.clean_shots is not None
    outcomes = [
        (
            each.bits,
            each.count,
            *[each.clean_count] * checked,
            wording.named(each.values) if each.values else "no candidate",
            ("right" if is_block else "marked") * each.marked,
        )
        for each in samples.outcomes[:_OUTCOMES_SHOWN]
    ]
    rest = len(samples.outcomes) - len(outcomes)
    lines = [
        row("Most often", wording.named(samples.best) if samples.best else "no candidate"),
        row(
            "Right" if is_block else "Success",
            f"{samples.success:.1%} of {wording.plural(samples.shots, 'shot')} on {samples.backend}"
            f"; theory gives {samples.theory:.1%} without noise, and guessing {samples.guess:.1%}",
        ),
        *([row("Clean", _clean(samples, "right" if is_block else "marked"))] if checked else []),
        *([row("Record", str(record))] if record else []),
        "",
        *wording.table(("outcome", "shots", *["clean"] * checked, "values", ""), outcomes),
        *([f"  and {rest:,} more; --json lists them all"] if rest else []),
        "",
        *samples.notes,
    ]
    return Result(data, lines)


def _clean(samples: "Samples", good: str) -> str:
    if not samples.clean_shots:
        return "no shot left every work qubit at zero"
    return (
        f"{wording.plural(samples.clean_shots, 'shot')} left every work qubit at zero, and "
        f"{samples.success_when_clean:.1%} of those were {good}"
    )
