"""Exact figures, and the records that hold them."""
