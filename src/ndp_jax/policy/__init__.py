"""The construction process and the graph attention policy that drives it."""
