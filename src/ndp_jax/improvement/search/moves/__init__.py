"""Random changes to one line's design, a file for each. `table.py` lists them."""
