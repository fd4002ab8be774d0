"""The figures of routes, by the paper's cost or at even headways."""
