"""Train a policy by the paper's recipe. The flags are those of `ndp-jax train`."""

import sys

from ndp_jax.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["train", *sys.argv[1:]]))
