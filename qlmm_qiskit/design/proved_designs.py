"""`prove = true`: design as usual, and then tighten until the error bound closes."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from qlmm_qiskit.design.pool.design_pool import Pool, fitted_beside
from qlmm_qiskit.errors import VerificationError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.proof import prove, tightened
from qlmm_qiskit.verification import verify

if TYPE_CHECKING:
    from distributed import Client


def proved_oracle(
    problem: Problem,
    usual: Oracle,
    pool: Pool | None,
    build: Callable[[Problem], Oracle],
    client: "Client | None",
) -> Oracle:
    """If no design closes, it warns and gives the usual one."""
    proof, tight = prove(usual, scheduler=client), None
    if proof.failing:
        cap, finalists = problem.pins.max_qubits, fitted_beside(usual, client, pool).finalists
        others = [each.oracle for each in finalists if each.qubits <= (cap or each.qubits)]
        tight = tightened([usual, *others], build, client)
    if tight is None:
        if not proof.closed:
            warnings.warn(f"design.prove: no design was proved. This one is {proof}.", stacklevel=2)
        return Oracle(problem, usual.design, usual.provenance)
    # The proof takes each block's action as stated, so the gates themselves are run as well.
    found = verify(tight, scheduler=client)
    if not found.ok:
        raise VerificationError(f"the proved design fails when it is run: {found.faults[0]}")
    source = replace(usual.provenance, status="feasible", gap=0.0, checked=found.checked)
    source = replace(source, local_error=tight.provenance.local_error)
    return Oracle(problem, tight.design, source)
