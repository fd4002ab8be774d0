"""Searches. Each has `init(key, problem)` and `step(state, problem)`."""
