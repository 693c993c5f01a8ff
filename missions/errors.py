"""Define the errors that `missions` raises."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names it, the cause and the remedy."""


class UnsafePlanError(RuntimeError):
    """A plan breaks a limit, so it is not written."""
