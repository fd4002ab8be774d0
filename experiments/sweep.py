"""The trade-off on one city. The flags are those of `ndp-jax sweep`."""

from experiments import run_command

if __name__ == "__main__":
    raise SystemExit(run_command("sweep", "sweep"))
