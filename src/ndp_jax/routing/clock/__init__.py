"""Passengers who know the timetable, and take the journey that costs them least."""
