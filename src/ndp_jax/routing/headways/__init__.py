"""Passengers who wait for the first of several lines that run at headways."""
