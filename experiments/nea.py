"""The neural-evolutionary algorithm, with the paper's settings."""

from experiments import run_method

if __name__ == "__main__":
    raise SystemExit(run_method("nea"))
