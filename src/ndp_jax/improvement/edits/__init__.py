"""The other ways that a line could take, listed before the search begins."""
