"""A day's trips, with their running times and blocks; the changes to them, and their standards."""
