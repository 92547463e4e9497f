"""`python -m qlmm_qiskit` is the `qlmm` command."""

import sys

from qlmm_qiskit.cli import main

if __name__ == "__main__":
    sys.exit(main())
