"""Where `ndp-jax` and `python -m ndp_jax` begin. It imports little, to catch Ctrl-C at once."""

import os
import signal
import sys

INTERRUPTED = 130


def run() -> int:
    """A library that Ctrl-C strikes while it loads may raise another error, or swallow it."""
    pressed = list[bool]()

    def interrupt(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    def swallowed(failure: "sys.UnraisableHookArgs") -> None:
        if not isinstance(failure.exc_value, KeyboardInterrupt):
            return sys.__unraisablehook__(failure)
        print("Interrupted.", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = swallowed
    try:
        from ndp_jax.cli import main

        return main()
    except BaseException:
        if not pressed:
            raise
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # While Python shuts down.


if __name__ == "__main__":
    raise SystemExit(run())
