"""How long help takes, beside importing JAX and its companions."""

from statistics import median

from benchmarks.runs import measure

COMMANDS = ("-m", "ndp_jax", "solve", "--help"), ("-c", "import jax, flax, optax, orbax.checkpoint")

if __name__ == "__main__":
    turns = [[measure(*command)[1]["wall"] for command in COMMANDS] for _ in range(7)]
    ours, theirs = map(median, zip(*turns, strict=True))
    print(f"Help takes {ours:.2f} s, the imports {theirs:.2f} s: a ratio of {ours / theirs:.2f}.")
