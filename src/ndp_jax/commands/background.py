"""The editor's `improve`. It ends when the editor does, however that ends."""

import os
import shutil
import sys
import threading

from ndp_jax.cli import main


def _end_with_the_editor(scratch: str) -> None:
    os.read(sys.stdin.fileno(), 1)  # The editor holds the other end, and never writes to it.
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_editor, args=sys.argv[1:2], daemon=True).start()
    raise SystemExit(main(["improve", *sys.argv[2:]]))
