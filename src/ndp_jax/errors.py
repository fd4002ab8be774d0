"""The errors and notices that users are meant to see."""

import logging


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, and the file and line if any."""


class HostLostError(RuntimeError):
    """Another process of this run has gone."""


def notice(words: str) -> None:
    """Tell the user of something that was assumed or left out."""
    logging.getLogger("ndp_jax").warning("%s", words)
