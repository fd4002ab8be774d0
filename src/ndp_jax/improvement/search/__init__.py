"""Annealing the few changes to a real timetable."""
