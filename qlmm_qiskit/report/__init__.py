"""One self-contained HTML page about an oracle, and its plots as Matplotlib figures."""

from qlmm_qiskit.report import plots
from qlmm_qiskit.report.page import write_report

__all__ = ["plots", "write_report"]
