"""The error that a user can put right."""


class InputError(ValueError):
    """Bad input or an impossible request; the message gives the place, the cause and the remedy."""
