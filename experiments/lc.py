"""LC-100: the best of 100 networks sampled from the policy."""

from experiments import run_method

if __name__ == "__main__":
    raise SystemExit(run_method("lc"))
