"""Runs a command, and then prints its peak megabytes on a line of their own.

A child's peak starts at its parent's, so the parent must be as small as this one.
"""

import resource
import subprocess
import sys

if __name__ == "__main__":
    status = subprocess.call(sys.argv[1:])
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"\n{peak / (1e6 if sys.platform == 'darwin' else 1e3)}", end="")
    sys.exit(status)
