"""The expression compiler.

`translate` turns SymPy into a `graph` of `nodes`. The two sizers give each node a format and a
block, from the `ranges` that the design states. `plan` decides what is computed once and kept,
and `statement` orders the rest so that few qubits are alive together.
"""
