"""Measure qlmm-qiskit beside its peers. Run `python -m benchmarks --help`."""
