"""The figures of timetables, by their real departure times."""
