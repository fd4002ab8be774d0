"""The public notice of a service change."""
