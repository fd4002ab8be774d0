"""A planner's changes to a timetable: a file for each kind."""
