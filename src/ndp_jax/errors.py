"""The errors that users are meant to see."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, and the file and line if any."""


class HostLostError(RuntimeError):
    """Another process of this run has gone."""
