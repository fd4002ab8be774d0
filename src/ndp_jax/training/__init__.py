"""Synthetic cities and the REINFORCE step."""
