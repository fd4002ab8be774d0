"""A changed timetable's score on the clock, and the rules of the street, for a search."""
