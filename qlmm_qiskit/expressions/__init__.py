"""The expression compiler.

`translate` turns SymPy into a `graph` of `nodes`. `sizing` gives each node a format and a block,
from its sampled range and its share of the error. `plan` decides what is computed once and kept,
and `statement` orders the rest so that few qubits are alive together.
"""
