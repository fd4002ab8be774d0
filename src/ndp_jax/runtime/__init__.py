"""Devices, the loop that runs compiled chunks, and checkpoints."""
