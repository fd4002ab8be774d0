"""The local server behind the editing page."""
