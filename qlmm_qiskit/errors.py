"""The errors that a user can act on."""


class InputError(ValueError):
    """Bad input or an impossible request; the message gives the place, the cause and the remedy."""


class VerificationError(RuntimeError):
    """The oracle's gates do not keep the goal's promise, so no answer from them can be trusted."""
