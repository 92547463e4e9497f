"""The `qlmm` command.

Its modules import the library inside each command, so that help and bad input are answered at once.
"""

from qlmm_qiskit.cli.app import main

__all__ = ["main"]
