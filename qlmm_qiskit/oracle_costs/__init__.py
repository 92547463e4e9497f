"""What an oracle costs: one call as measured, the paper's formulas, and the whole search."""

from qlmm_qiskit.oracle_costs.call import OracleResources, count_resources

__all__ = ["OracleResources", "count_resources"]
