"""What a benchmark found, as Markdown for people and JSON for programs."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = dict[str, Any]


class Unmeasured(Exception):
    """A row has no figures: its program is missing, failed or gave a wrong result."""

    @property
    def row(self) -> Row:
        return {"not measured": str(self)}


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[Row]
    note: str = ""

    def markdown(self) -> str:
        """The columns are the rows' keys; a row leaves blank those that it lacks."""
        names = dict.fromkeys(name for row in self.rows for name in row)
        columns = sorted(names, key=lambda name: name == "not measured")
        cells = [columns, *([_cell(row.get(name)) for name in columns] for row in self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells]
        return "\n\n".join(filter(None, [f"## {self.title}", "\n".join(lines), self.note])) + "\n"


@dataclass(frozen=True)
class Target:
    """A figure that the project holds itself to; `measured` is None if a row of it is missing."""

    name: str
    measured: float | None
    sense: Literal["at least", "at most"]
    bound: float

    @property
    def verdict(self) -> str:
        if self.measured is None:
            return "not measured"
        slack = self.measured - self.bound
        return "met" if (slack >= 0 if self.sense == "at least" else slack <= 0) else "MISSED"


def targets_table(targets: list[Target]) -> Table:
    rows = [
        {
            "figure": target.name,
            "measured": target.measured,
            "target": f"{target.sense} {_cell(target.bound)}",
            "verdict": target.verdict,
        }
        for target in targets
    ]
    return Table("Targets", rows)


def ratio(above: float | None, below: float | None) -> float | None:
    return above / below if above is not None and below else None


@dataclass(frozen=True)
class Report:
    tables: list[Table]
    targets: list[Target] = field(default_factory=list)
    figure: "Figure | None" = None

    def write(self, folder: Path, name: str, machine: dict[str, str], seconds: float) -> str:
        """Write the files, and give the Markdown."""
        record = {
            "benchmark": name,
            "hardware": machine,
            "seconds": seconds,
            "tables": [asdict(table) for table in self.tables],
            "targets": [asdict(target) | {"verdict": target.verdict} for target in self.targets],
        }
        (folder / f"{name}.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
        tables = self.tables + ([targets_table(self.targets)] if self.targets else [])
        setting = ", ".join(f"{key} {value}" for key, value in machine.items())
        parts = [f"# {name}\n\n`python -m benchmarks {name}` took {seconds:.0f} s: {setting}.\n"]
        parts += [table.markdown() for table in tables]
        if self.figure:
            self.figure.savefig(folder / f"{name}.png", dpi=130)
            parts.append(f"![{name}]({name}.png)\n")
        (folder / f"{name}.md").write_text(text := "\n".join(parts), encoding="utf-8")
        return text


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"
    return "" if value is None else " ".join(str(value).split()).replace("|", "\\|")
