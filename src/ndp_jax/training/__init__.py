"""Synthetic cities, and the REINFORCE step of each recipe."""
