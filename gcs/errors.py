"""Errors that reach the user as one message, never as a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file, line or field, and the cause."""
