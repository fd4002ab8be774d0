"""From a changed timetable or a sketch to a feed."""
