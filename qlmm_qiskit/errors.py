"""The errors that a user can act on."""


class InputError(ValueError):
    """Bad input or an impossible request; the message gives the place, the cause and the remedy."""


class TooFewBits(InputError):
    """A state's register is too narrow for its method. A wider one would be built."""


class VerificationError(RuntimeError):
    """The oracle's gates do not keep the goal's promise, so no answer from them can be trusted."""
