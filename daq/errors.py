"""The two kinds of failure that a command reports as a message, without a traceback."""


class InputError(Exception):
    """Bad input or configuration: exit status 2. The message names the place, the cause and the remedy."""


class OperationError(Exception):
    """The input was fine and the work could not be done: exit status 1."""
