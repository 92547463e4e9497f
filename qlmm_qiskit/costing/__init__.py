"""What an oracle costs: one call as measured, the paper's formulas, and the whole search."""

from qlmm_qiskit.costing.call import OracleResources, count_resources

__all__ = ["OracleResources", "count_resources"]
