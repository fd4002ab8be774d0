"""The plain data that the commands return, write and show."""
