"""What a changed timetable must keep to, beside today's. `checking.py` lists the standards."""
