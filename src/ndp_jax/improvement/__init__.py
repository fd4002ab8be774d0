"""The best few changes to a timetable: the problem, the search, and judging what it found."""
