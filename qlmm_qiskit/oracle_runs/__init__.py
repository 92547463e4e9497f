"""Run an oracle or a block on Aer or on a device.

Import from the modules themselves: each loads only the libraries that it needs.
"""

from qlmm_qiskit.errors import InputError


class NoCandidateError(InputError):
    """The oracle marks no candidate, so there is nothing for a run to find."""
