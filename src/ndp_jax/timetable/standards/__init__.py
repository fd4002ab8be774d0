"""What a changed timetable must keep to. Each standard has a file of its own."""
