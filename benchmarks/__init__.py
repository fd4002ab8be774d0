"""The tables of docs/results.md and docs/speed.md: `python -m benchmarks --help`."""
